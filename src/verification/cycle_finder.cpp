#include "verification/cycle_finder.hpp"

#include "continuation/cycle.hpp"
#include "continuation/cycle_fields.hpp"
#include "petsc/packing.hpp"
#include "stepping/integrator.hpp"
#include "verdicts/turing.hpp"
#include "verification/disturbance.hpp"

namespace ecotone {
namespace {

/// A run has come back if it passes within this share of its farthest distance. It gets so many steps, and passes.
constexpr double back_within = 0.05;
constexpr int most_steps = 50'000, most_passes = 8;
/// It has come to rest if its steps have grown to this many times the time that it took to go farthest.
constexpr double resting_steps = 1e3;
constexpr double run_tolerance = 1e-8, unending = 1e100;
/// The run is sampled on an even mesh, and then so many times on one that its defects suggest.
constexpr std::size_t first_intervals = 24;
constexpr int remeshings = 3;
constexpr double sampled_defect = 1e-4;
/// So that the lowered mu stays positive.
constexpr double largest_mu_bias = 0.9;

struct Solution {
  std::vector<double> densities, min, max;
  double period = 0;
  std::optional<bool> stable;
  std::optional<std::complex<double>> leading;
  bool grid_decides = false;
};

auto members_of(Solution& one) {
  auto& [densities, min, max, period, stable, leading, grid_decides] = one;
  return std::tie(densities, min, max, period, stable, leading, grid_decides);
}

TimeSettings settings_of(const Problem& problem) {
  TimeSettings settings = problem.specification().time;
  settings.tolerance = std::min(settings.tolerance, run_tolerance);
  settings.end = settings.end.value_or(unending);
  return settings;
}

std::optional<double> time_of_return(Problem& problem, const Fields& state, std::span<const double> units) {
  const TimeSettings settings = settings_of(problem);
  const double end = settings.end.value_or(unending);
  const Section section(problem, state, units);
  Integrator integrator(problem, settings, state);
  double height = 0, farthest = 0, farthest_at = 0;
  for (int steps = 0, passes = 0; steps < most_steps && passes < most_passes && integrator.time() < end; ++steps) {
    const double before = integrator.time();
    integrator.step(end);
    if (const double away = distance(problem, integrator.state(), state, units); away > (1 + back_within) * farthest)
      std::tie(farthest, farthest_at) = std::pair(away, integrator.time());
    if (farthest > 0 && integrator.time() - before > resting_steps * farthest_at) break;
    if (std::exchange(height, section.height(integrator.state())) >= 0 || height < 0) continue;
    ++passes;
    const Return back = section.crossing(integrator.time(), integrator.state());
    if (back.time > 0 && distance(problem, back.state, state, units) < back_within * std::min(farthest, 1.0))
      return back.time;
  }
  return {};
}

Orbit sampled(Problem& problem, const Fields& state, double period, const CycleFamily& family) {
  const System system(problem);
  std::vector<double> mesh = even_mesh(first_intervals);
  for (int pass = 0; true; ++pass) {
    Integrator integrator(problem, settings_of(problem), state);
    Orbit orbit(family.scheme(), mesh, [&](double phase) {
      integrator.advance(phase * period);
      return family.chart.unknowns(gathered(system, integrator.state()));
    });
    orbit.log_period = std::log(period);
    if (pass == remeshings || !is_finite(orbit.values)) return orbit;
    mesh = adapted_mesh(orbit, family.chart.metric(orbit, 1), sampled_defect, std::vector<double>(orbit.intervals()));
  }
}

bool grid_decides(const LinearisedOrbit& linearised, const RippleGrowth& ripple) {
  const Domain& domain = linearised.equations().specification().domain;
  const double bias = std::min(mu_bias(domain, ripple.mu), largest_mu_bias);
  const double shifted = UniformDisturbances(linearised, true).leading(ripple.mu * (1 - bias)).real();
  return std::abs(shifted - ripple.logarithm.real()) >= std::abs(ripple.logarithm.real());
}

Solution solve(const CycleFamily& family, const Orbit& guess) {
  try {
    const OrbitMetric metric = family.chart.metric(guess, 1);
    const ResolvedOrbit resolved(family, guess, {metric});
    // A run that spirals slowly into a steady state comes back too.
    if (metric.norm(resolved.linearised->orbit().swing()) < metric.norm(guess.swing()) / 2) return {};
    HabitatModes modes;
    const Cycle cycle = inspect(*resolved.linearised, modes);
    return {family.chart.densities(cycle.orbit.stage(0, 0)),
            cycle.point.min,
            cycle.point.max,
            cycle.orbit.period(),
            cycle.point.stable,
            cycle.point.leading,
            cycle.ripple && grid_decides(*resolved.linearised, *cycle.ripple)};
  } catch (const Error& error) {
    if (error.status() != Status::numerical_failure) throw;
    return {};
  }
}

}  // namespace

std::optional<FoundCycle> cycle_through(Problem& problem, const Specification& well_mixed, const Fields& state,
                                        std::span<const double> units) {
  const Specification& specification = problem.specification();
  const System system(problem);
  const std::vector<double> uniform =
      specification.is_ode() || has_modes(specification) ? uniform_densities(system, state) : std::vector<double>();
  if (uniform.empty() && problem.grid().dimension != 1) return {};
  std::optional<Problem> cell;
  if (!uniform.empty()) cell.emplace(problem.team(), well_mixed);
  Problem& simulated = cell ? *cell : problem;
  const Fields start = cell ? scattered(System(*cell), uniform) : state;
  const std::optional<double> period = time_of_return(simulated, start, units);
  if (!period) return {};

  const CycleFamily family{[&](double) { return specification; }, 0, 1, cell ? 0 : problem.grid().cells[0],
                           Chart(specification, cell ? uniform : gathered(system, state))};
  const Orbit guess = sampled(simulated, start, *period, family);
  std::string bytes;
  problem.team().on_first([&] { bytes = packed(solve(family, guess)); });
  const auto solution = unpacked<Solution>(problem.team().broadcast(bytes));
  if (solution.densities.empty()) return {};
  FoundCycle found{{}, cell ? problem.make_fields() : scattered(system, solution.densities), solution.grid_decides};
  found.point.min = solution.min;
  found.point.max = solution.max;
  found.point.stable = solution.stable;
  found.point.leading = solution.leading;
  found.point.period = solution.period;
  for (int s = 0; cell && s < problem.species(); ++s)
    problem.habitat().for_each_cell([&](const Cell&, Index i) { found.state[s][i] = solution.densities[s]; });
  return found;
}

}  // namespace ecotone
