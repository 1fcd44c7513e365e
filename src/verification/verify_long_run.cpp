// What a long simulation shows: persistence, bounds, the Lyapunov function, steady states and cycles.
#include <fmt/core.h>

#include <numeric>

#include "simulation/initial_state.hpp"
#include "simulation/outcome.hpp"
#include "verdicts/permanence.hpp"
#include "verification/cycle.hpp"
#include "verification/verify.hpp"

namespace ecotone {
namespace {

using Label = Outcome::Label;
using Result = Check::Status;

bool is_steady(const Outcome& outcome) {
  return outcome.label == Label::uniform_steady || outcome.label == Label::stationary_pattern;
}

bool holds(const Examination& examination, Criterion::Claim claim, bool in_habitat) {
  return std::ranges::any_of(examination.predicted.criteria, [&](const Criterion& one) {
    return one.claim == claim && one.status == Criterion::Status::holds && (one.for_habitat || !in_habitat);
  });
}

/// The user's start where it has every species, and otherwise a noisy one. A species that should die out starts rare,
/// since that is all the invasion criterion speaks of.
Fields starting_state(const Examination& examination, const Problem& problem, bool is_habitat) {
  Words ignored;
  const bool is_given =
      is_habitat && std::ranges::all_of(populations_of(problem.specification()), [&](const Population& one) {
        const auto& initial = problem.specification().species[one.members[0]].initial;
        return initial && !initial->value.uses(variable::only(variable::equilibrium));
      });
  Fields state = is_given ? initial_state(problem, ignored) : problem.make_fields();
  const Words& doomed = examination.predicted.permanence.dies_out;
  for (const auto& population : populations_of(problem.specification())) {
    const bool is_rare = is_habitat && !doomed.empty() && population.name == doomed.back();
    const bool all_fail = doomed.size() > 1 && is_habitat &&
                          std::ranges::none_of(examination.predicted.permanence.invasions, [](const Invasion& one) {
                            return one.residents.empty() && one.sigma && one.sigma->value > 0;
                          });
    for (const int s : population.members) {
      if (!is_rare && !all_fail && statistics(problem.habitat(), state[s]).max > 0) continue;
      problem.habitat().for_each_cell([&](const Cell& cell, Index i) {
        state[s][i] = (is_rare || all_fail ? 1e-4 : 0.5) * examination.scale(s) *
                      (1 + 0.05 * noise(problem.specification().seed, s, problem.grid().all().offset(cell)));
      });
    }
  }
  return state;
}

/// One simulation, watched for the bounds and the Lyapunov function until it settles or the time is up.
class LongRun {
 public:
  LongRun(const Examination& examination, Problem& problem, bool is_habitat)
      : examination_(examination),
        problem_(problem),
        integrator(problem, settings(), starting_state(examination, problem, is_habitat)),
        trace(problem) {
    const Theory& theory = examination.theory;
    const Specification& specification = problem.specification();
    has_bounds_ = std::ranges::none_of(specification.species,
                                       [&](const Species& one) { return specification.is_supplied(one.transport); });
    has_lyapunov_ =
        theory.lyapunov && (specification.is_ode() || (theory.lyapunov->convex && specification.has_uniform_states()));
    for (const auto& one : integrator.progress().species) starts.push_back(one.scale);
    trace.record(integrator, examination.duration());
    double horizon = specification.time.end.value_or(examination.duration() / 8);
    for (double next = std::min(0.1 / examination.pace, horizon / 100); true;
         next += std::min(next / 5, horizon / 200)) {
      observe();
      if (integrator.time() >= horizon) {
        outcome = classify(problem, integrator, trace);
        if (outcome.label != Label::still_changing || horizon >= examination.duration()) return;
        horizon = std::min(2 * horizon, examination.duration());
      }
      for (const double target = next > 0.999 * horizon ? horizon : next; integrator.time() < target;) {
        integrator.step(target);
        trace.record(integrator, horizon);
      }
    }
  }

  void check_bounds(std::vector<Check>& checks) const {
    for (std::size_t k = 0; k < heights_.size(); ++k) {
      const Bound& bound = examination_.theory.bounds[k];
      const auto& heights = heights_[k];
      const auto late = heights.end() - std::ssize(heights) / 4 - 1;
      const double observed = *std::max_element(late, heights.end());
      const bool is_settled = outcome.label != Label::still_changing && heights.back() > *late - 1e-4 * bound.limit;
      Check check = compare(fmt::format("upper bound on {} (scaled)", bound.name), bound.limit,
                            std::max(observed, bound.limit), 1e-3 * bound.limit, is_settled);
      check.observed = observed;
      checks.push_back(std::move(check));
    }
  }

  [[nodiscard]] bool has_lyapunov() const { return has_lyapunov_; }

  void check_lyapunov(std::vector<Check>& checks) const {
    const std::string title = "largest rise of the Lyapunov function";
    if (lyapunov_.size() < 10 || lyapunov_.back() > 0.9 * lyapunov_[0]) {
      const bool rises = lyapunov_.size() >= 10 && lyapunov_.back() > 1.001 * lyapunov_[0] + 1e-9;
      if (!rises)
        return checks.push_back(
            {title, 0, {}, Result::inconclusive, "the run is too short, or starts too near the equilibrium"});
    }
    double rise = 0;
    for (std::size_t k = 1; k < lyapunov_.size(); ++k) rise = std::max(rise, lyapunov_[k] - lyapunov_[k - 1]);
    checks.push_back(compare(title, 0, rise, 1e-6 * lyapunov_[0] + 1e-10));
  }

 private:
  [[nodiscard]] TimeSettings settings() const {
    TimeSettings time = problem_.specification().time;
    time.end = examination_.duration();
    return time;
  }

  Statistics of_scaled_state(const std::function<double(std::span<const double>)>& function) {
    Array values(integrator.state().cells());
    std::vector<double> scaled(problem_.species());
    problem_.habitat().for_each_cell([&](const Cell&, Index i) {
      for (int s = 0; s < problem_.species(); ++s)
        scaled[s] = integrator.state()[s][i] / problem_.specification().kinetics.species_units[s].value();
      values[i] = function(scaled);
      if (!std::isfinite(values[i])) values[i] = 1e200;
    });
    return statistics(problem_.habitat(), values);
  }

  void observe() {
    const auto& bounds = examination_.theory.bounds;
    bool is_within = true;
    heights_.resize(has_bounds_ ? bounds.size() : 0);
    for (std::size_t k = 0; k < heights_.size(); ++k) {
      heights_[k].push_back(of_scaled_state([&](std::span<const double> w) {
                              return std::inner_product(w.begin(), w.end(), bounds[k].weights.begin(), 0.0);
                            }).max);
      is_within = is_within && heights_[k].back() <= bounds[k].limit;
    }
    if (!has_lyapunov_ || !examination_.theory.lyapunov || (!is_within && lyapunov_.empty())) return;
    if (const Statistics value = of_scaled_state(examination_.theory.lyapunov->value); value.max < 1e200)
      lyapunov_.push_back(value.mean);
  }

  const Examination& examination_;
  Problem& problem_;
  bool has_bounds_ = false, has_lyapunov_ = false;
  std::vector<std::vector<double>> heights_;
  std::vector<double> lyapunov_;

 public:
  Integrator integrator;
  Trace trace;
  Outcome outcome;
  std::vector<double> starts;
};

void check_persistence(const Examination& examination, const LongRun& run, std::vector<Check>& checks) {
  const Permanence& permanence = examination.predicted.permanence;
  const bool should_persist = permanence.verdict == Permanence::Verdict::permanent;
  if (!should_persist && permanence.verdict != Permanence::Verdict::not_permanent) return;
  const std::string title = "persistence (1 yes, 0 no)";
  if (run.outcome.label == Label::extinction && should_persist && !run.outcome.note.empty()) {
    return checks.push_back({title, 1, {}, Result::inconclusive, run.outcome.note});
  }
  if (run.outcome.label == Label::extinction) {
    checks.push_back(compare(title, should_persist ? 1 : 0, 0, 0));
    checks.back().detail = join(run.outcome.died_out, " and ") + " died out";
    return;
  }
  const std::size_t middle = run.trace.row_at(run.integrator.time() / 2), last = run.trace.size() - 1;
  bool all_thrive = run.integrator.time() * examination.slowest > 10, has_recovered = true;
  for (int s = 0; s < std::ssize(run.starts); ++s) {
    const double top = run.trace.value(last, s, Trace::max);
    all_thrive = all_thrive && top > 0.9 * run.trace.value(middle, s, Trace::max) && top > 0.01 * examination.scale(s);
    has_recovered = has_recovered && run.trace.peak(s) > std::min(10 * run.starts[s], 0.01 * examination.scale(s));
  }
  if ((run.outcome.label != Label::still_changing || all_thrive) && has_recovered)
    return checks.push_back(compare(title, should_persist ? 1 : 0, 1, 0));
  checks.push_back({title, should_persist ? 1 : 0, {}, Result::inconclusive, "the run is too short to tell"});
}

void check_attractor(const Examination& examination, const Problem& problem, LongRun& run, std::vector<Check>& checks) {
  const Analysis& predicted = examination.predicted;
  const std::string& first = predicted.species[0];
  const Statistics observed = statistics(problem.habitat(), run.integrator.state()[0]);
  const bool has_ended = run.outcome.label != Label::still_changing;
  if (holds(examination, Criterion::Claim::globally_stable, true) && predicted.permanence.dies_out.empty()) {
    const double level = predicted.equilibria.back().state[0];
    const double farthest = observed.max - level > level - observed.min ? observed.max : observed.min;
    checks.push_back(compare(first + " at the globally stable equilibrium", level, farthest,
                             has_ended ? 0.02 * level : -1, has_ended));
  }
  if (predicted.turing.verdict == Turing::Verdict::unstable) {
    const bool is_patterned = run.outcome.spatial_variation > 0.02 && run.integrator.time() * examination.slowest > 5;
    checks.push_back({"a pattern forms (1 yes)", 1, is_patterned ? 1 : 0,
                      is_patterned ? Result::agrees : Result::inconclusive,
                      is_patterned ? "" : "the run is too short, its start too even, or it has found another state"});
  }
  if (!predicted.steady_state || !predicted.patches.empty() || predicted.steady_state->stability == Stability::marginal)
    return;
  const double level = predicted.steady_state->mean[0];
  const bool is_stable = predicted.steady_state->stability == Stability::stable,
             has_reached = is_steady(run.outcome) && std::abs(observed.mean / level - 1) < 0.02;
  if (is_stable && has_reached)
    return checks.push_back(
        compare("mean " + first + " at the stable steady state", level, observed.mean, 0.02 * level));
  const bool keeps_moving = has_ended && !is_steady(run.outcome);
  checks.push_back({"the steady state attracts (1 yes, 0 no)", is_stable ? 1 : 0,
                    has_ended ? std::optional(has_reached ? 1.0 : 0.0) : std::nullopt,
                    !is_stable && keeps_moving ? Result::agrees : Result::inconclusive,
                    !is_stable && keeps_moving
                        ? ""
                        : (has_ended ? "the run has found another state, which may exist beside it"
                                     : "the run is too short to tell")});
}

/// In the plane, Poincare-Bendixson gives a cycle around a lone unstable equilibrium of a bounded system.
const Equilibrium* cycle_centre(const Examination& examination) {
  const Analysis& predicted = examination.predicted;
  if (!examination.specification.has_uniform_states() ||
      std::ranges::count(predicted.equilibria, true, &Equilibrium::coexistence) != 1)
    return nullptr;
  const Equilibrium& equilibrium = predicted.equilibria.back();
  const bool repels = equilibrium.stability == Stability::unstable && equilibrium.eigenvalues.size() > 1 &&
                      equilibrium.eigenvalues[1].real() > 0;
  return repels && predicted.permanence.verdict != Permanence::Verdict::not_permanent ? &equilibrium : nullptr;
}

void check_cycle(const Examination& examination, const Equilibrium& centre, const Outcome& outcome,
                 std::vector<Check>& checks) {
  const auto period = cycle_period(examination.specification, centre);
  if (!period) return;
  const std::string title = "period of the well-mixed cycle";
  if (outcome.period) return checks.push_back(compare(title, *period, *outcome.period, 0.01 * *period));
  const bool is_final =
      is_steady(outcome) && examination.predicted.permanence.verdict == Permanence::Verdict::permanent;
  checks.push_back({title,
                    *period,
                    {},
                    is_final ? Result::disagrees : Result::inconclusive,
                    is_final ? "the run came to rest" : "the run is too short to settle on a cycle"});
}

}  // namespace

void check_long_run(const Examination& examination, Problem& problem, std::vector<Check>& checks) {
  LongRun run(examination, problem, true);
  check_persistence(examination, run, checks);
  run.check_bounds(checks);
  if (run.has_lyapunov()) run.check_lyapunov(checks);
  check_attractor(examination, problem, run, checks);

  const Equilibrium* centre = cycle_centre(examination);
  const bool needs_lyapunov = examination.theory.lyapunov && !run.has_lyapunov();
  if (centre == nullptr && !needs_lyapunov) return;
  const Specification ode = examination.well_mixed();
  Problem well_mixed(examination.team, ode);
  const LongRun kinetic(examination, well_mixed, false);
  if (centre != nullptr) check_cycle(examination, *centre, kinetic.outcome, checks);
  if (!needs_lyapunov) return;
  kinetic.check_lyapunov(checks);
  checks.back().name += ", well mixed";
}

}  // namespace ecotone
