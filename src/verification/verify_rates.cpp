// Growth rates of small populations and small disturbances, measured by time stepping.
#include <fmt/core.h>

#include <numbers>

#include "verdicts/permanence.hpp"
#include "verdicts/threshold.hpp"
#include "verdicts/turing.hpp"
#include "verification/verify.hpp"

namespace ecotone {
namespace {

/// Steps the residents until they stop changing. None if the time runs out first.
std::optional<Fields> settled_residents(const Examination& examination, Problem& problem, const Invasion& invasion,
                                        double tolerance) {
  Fields state = problem.make_fields();
  const auto populations = populations_of(problem.specification());
  const auto is_resident = [&](const Population& one) { return std::ranges::count(invasion.residents, one.name) > 0; };
  const auto matches = [&](const Equilibrium& equilibrium) {
    return std::ranges::all_of(
               populations,
               [&](const Population& one) { return (equilibrium.state[one.members[0]] != 0) == is_resident(one); }) &&
           std::ranges::count(equilibrium.state, invasion.resident_mean) > 0;
  };
  const auto uniform = std::ranges::find_if(examination.predicted.equilibria, matches);
  for (const auto& population : populations) {
    for (const int s : is_resident(population) ? population.members : std::vector<int>()) {
      fill_uniform(
          problem,
          1.05 * (uniform != examination.predicted.equilibria.end() ? uniform->state[s] : examination.scale(s)),
          state[s]);
    }
  }
  if (invasion.residents.empty()) return state;
  Integrator integrator(problem, examination.settings(), std::move(state));
  for (double next = 1 / examination.pace; integrator.time() < examination.duration(); next *= 1.3) {
    integrator.advance(std::min(next, examination.duration()));
    // At its present rate, would it move noticeably in as long again, or in the slowest time scale?
    const double horizon = std::max(integrator.time(), 1 / examination.slowest);
    const auto is_still = [&](const Progress::Extremes& one) {
      return one.rate * horizon <= 0.1 * tolerance / examination.pace * one.scale;
    };
    if (std::ranges::all_of(integrator.progress().species, is_still)) return std::move(integrator.state());
  }
  return {};
}

/// The growth rate of the total, and the least and largest growth rate of any well-filled cell. The principal
/// eigenvalue of a positive operator lies between those two at every time.
struct Growth {
  double mean = 0, low = -HUGE_VAL, high = HUGE_VAL;
};

Growth growth_between(const Problem& problem, const Population& invader, const Fields& before, const Fields& after,
                      double time) {
  std::array<double, 2> range{-HUGE_VAL, -HUGE_VAL};
  for (const int s : invader.members) {
    const double filled = 1e-2 * statistics(problem.habitat(), after[s]).max;
    problem.habitat().for_each_cell([&](const Cell&, Index i) {
      if (after[s][i] <= filled) return;
      const double rate = std::log(after[s][i] / before[s][i]) / time;
      range = {std::max(range[0], -rate), std::max(range[1], rate)};
    });
  }
  problem.team().reduce(range, MPI_MAX);
  const int s = invader.members[0];
  return {std::log(statistics(problem.habitat(), after[s]).mean / statistics(problem.habitat(), before[s]).mean) / time,
          -range[0], range[1]};
}

/// The invader is scaled back to a trace after each stretch, so it never disturbs the residents.
Growth observe_invasion(const Examination& examination, Problem& problem, const Population& invader, Fields state,
                        double tolerance) {
  constexpr double trace = 1e-9;
  for (const int s : invader.members) fill_uniform(problem, trace * examination.scale(s), state[s]);
  TimeSettings settings = examination.settings();
  settings.tolerance = std::min(settings.tolerance, 1e-6);
  Integrator integrator(problem, settings, std::move(state));
  Growth growth;
  for (double stretch = 0.5 / examination.pace;
       integrator.time() < examination.duration() && !(growth.high - growth.low < 0.05 * tolerance);) {
    const Fields before = integrator.state();
    const double start = integrator.time(), left = examination.duration() - start;
    integrator.advance(left < 1.5 * stretch ? examination.duration() : start + stretch);
    growth = growth_between(problem, invader, before, integrator.state(), integrator.time() - start);
    stretch = std::min({2 * stretch, 5 / std::abs(growth.mean), examination.duration() / 6});
    const double factor =
        trace * examination.scale(invader.members[0]) / integrator.progress().species[invader.members[0]].scale;
    if (!std::isfinite(factor) || !std::isfinite(growth.mean)) break;
    for (const int s : invader.members) {
      for (double& value : integrator.state()[s]) value = std::max(value, 0.0) * factor;
    }
    integrator.restart();
  }
  return growth;
}

/// Disturbs one species at a time with a cosine, and reads the matrix that carries the ripple forward. Its
/// eigenvalues give the growth rate even where the ripple oscillates.
double observe_mode(const Examination& examination, Problem& problem, const Equilibrium& equilibrium,
                    const std::vector<int>& index) {
  const Grid& grid = problem.grid();
  const int n = problem.species();
  Fields shape(2, problem.partition().owned().volume());  // the cosine, and scratch
  problem.habitat().for_each_cell([&](const Cell& cell, Index i) {
    shape[0][i] = 1;
    for (int axis = 0; axis < std::ssize(index); ++axis) {
      shape[0][i] *= std::cos(std::numbers::pi * index[axis] * (static_cast<double>(cell[axis]) + 0.5) /
                              static_cast<double>(grid.cells[axis]));
    }
  });
  const auto size = [&](int s) {
    return 1e-6 * (equilibrium.state[s] != 0 ? std::abs(equilibrium.state[s]) : examination.scale(s));
  };
  const auto amplitude = [&](const Fields& state, int s) {
    for (Index i = 0; i < shape.cells(); ++i)
      shape[1][i] = shape[0][i] * (state[s][i] - equilibrium.state[s]) / size(s);
    return statistics(problem.habitat(), shape[1]).mean;
  };
  const double time = std::min(examination.duration(), 2 / examination.pace);
  TimeSettings settings;
  settings.step = time / 200;  // the ripple is too small for error control to see
  Dense propagator(static_cast<std::size_t>(n) * n);
  for (int column = 0; column < n; ++column) {
    Fields state = problem.make_fields();
    for (int s = 0; s < n; ++s) {
      problem.habitat().for_each_cell([&](const Cell&, Index i) {
        state[s][i] = equilibrium.state[s] + (s == column ? size(s) * shape[0][i] : 0);
      });
    }
    const double start = amplitude(state, column);
    Integrator integrator(problem, settings, std::move(state));
    integrator.advance(time);
    for (int row = 0; row < n; ++row) propagator[row * n + column] = amplitude(integrator.state(), row) / start;
  }
  double largest = 0;
  for (const auto& value : eigenvalues(propagator)) largest = std::max(largest, std::abs(value));
  return std::log(largest) / time;
}

void check_turing_mode(const Examination& examination, Problem& problem, std::vector<Check>& checks) {
  const Turing& turing = examination.predicted.turing;
  if (!turing.fastest || !turing.equilibrium || turing.fastest->index.empty()) return;
  const Equilibrium& equilibrium = examination.predicted.equilibria[*turing.equilibrium];
  const Mode& mode = *turing.fastest;
  const Grid& grid = problem.grid();
  Words numbers;
  double grid_mu = 0;
  bool is_resolved = true;
  for (int axis = 0; axis < grid.dimension; ++axis) {
    numbers.push_back(std::to_string(mode.index[axis]));
    grid_mu += std::pow(2 / grid.spacing(axis) *
                            std::sin(std::numbers::pi * mode.index[axis] / 2 / static_cast<double>(grid.cells[axis])),
                        2);
    is_resolved = is_resolved && 2 * Index{mode.index[axis]} <= grid.cells[axis];
  }
  const std::string title = fmt::format("growth rate of Turing mode ({})", join(numbers));
  const auto dispersion = dispersion_at(examination.specification, WellMixed(examination.specification), equilibrium);
  if (!is_resolved || !dispersion)
    return checks.push_back(
        {title, mode.growth_rate, {}, Check::Status::inconclusive, "the grid is too coarse for this mode"});
  const double bias = std::abs(dispersion->at(grid_mu).growth_rate - dispersion->at(mode.mu).growth_rate);
  const double observed = observe_mode(examination, problem, equilibrium, mode.index), noise = 2e-5 * examination.pace;
  checks.push_back(compare(title, mode.growth_rate, observed, 0.01 * std::abs(mode.growth_rate) + bias + noise));
  if (turing.verdict != Turing::Verdict::unstable && turing.verdict != Turing::Verdict::stable) return;
  checks.push_back(compare("Turing instability (1 yes, 0 no)", turing.verdict == Turing::Verdict::unstable ? 1 : 0,
                           observed > 0 ? 1 : 0, 0, std::abs(observed) > bias + noise));
}

}  // namespace

void check_invasions(const Examination& examination, Problem& problem, std::vector<Check>& checks) {
  const auto populations = populations_of(problem.specification());
  for (const Invasion& invasion : examination.predicted.permanence.invasions) {
    if (!invasion.sigma) continue;
    const std::string title = "rate of " + invasion_name(invasion);
    const double predicted = invasion.sigma->value, own = 0.01 * std::abs(predicted) + 2e-5 * examination.pace;
    const double tolerance = own + (std::isnan(invasion.sigma->grid) ? 10 * invasion.sigma->error
                                                                     : std::abs(invasion.sigma->grid - predicted));
    auto residents = settled_residents(examination, problem, invasion, own);
    const auto& last = invasion.residents.empty()
                           ? populations[0]
                           : *std::ranges::find(populations, invasion.residents.back(), &Population::name);
    const bool is_elsewhere =
        residents && !invasion.residents.empty() && problem.specification().has_uniform_states() &&
        std::abs(statistics(problem.habitat(), (*residents)[last.members[0]]).mean / invasion.resident_mean - 1) > 0.01;
    if (!residents || is_elsewhere) {
      checks.push_back({title,
                        predicted,
                        {},
                        Check::Status::inconclusive,
                        residents ? "the residents' state is unstable, so no run stays there"
                                  : "the run is too short for the residents to settle"});
      continue;
    }
    const Growth growth =
        observe_invasion(examination, problem, *std::ranges::find(populations, invasion.species, &Population::name),
                         std::move(*residents), own);
    const bool is_excluded = predicted < growth.low - tolerance || predicted > growth.high + tolerance;
    const bool has_converged = growth.high - growth.mean <= 2 * tolerance;
    checks.push_back(compare(title, predicted, growth.mean, has_converged || is_excluded ? tolerance : -1,
                             is_excluded && growth.low <= growth.high));
  }
}

void check_linear_growth(const Examination& examination, Problem& problem, std::vector<Check>& checks) {
  if (!examination.specification.has_uniform_states()) return;
  const Specification ode = examination.well_mixed();
  Problem well_mixed(examination.team, ode);
  for (const Equilibrium& equilibrium : examination.predicted.equilibria) {
    if (!equilibrium.coexistence || equilibrium.eigenvalues.empty()) continue;
    const double predicted = equilibrium.eigenvalues[0].real();
    checks.push_back(compare(
        fmt::format("growth rate at the equilibrium with {} = {:.5g}", ode.species[0].name, equilibrium.state[0]),
        predicted, observe_mode(examination, well_mixed, equilibrium, {}),
        0.01 * std::abs(predicted) + 2e-5 * examination.pace));
  }
  check_turing_mode(examination, problem, checks);
}

}  // namespace ecotone
