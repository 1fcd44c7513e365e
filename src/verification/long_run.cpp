#include "verification/long_run.hpp"

#include <numeric>

#include "simulation/outcome.hpp"

namespace ecotone {
namespace {

using Label = Outcome::Label;

/// The first look comes after so many of the fastest time scales, and the time doubles from look to look. A label that
/// leaves a check open is believed only after the given share of the longest run.
constexpr double first_look = 100, trusted_share = 0.125;
/// Most patches of a landscape are small and soon empty, and following them further would be most of the work.
constexpr double first_look_at_patch = 25;
/// A rest or a cycle shows itself whenever it comes. Anything else needs so many of the slowest time scales.
constexpr double slow_scales_otherwise = 10;

/// Observations begin at a share of the fastest time scale, and then thin out geometrically, down to a number for each
/// horizon.
constexpr double first_observation = 0.1, observation_spacing = 0.2, observations = 200;

/// A bound may be passed by this share, and the last quarter of a run is level if it falls by less than the second.
constexpr double bound_tolerance = 1e-3, level_within = 1e-4;

/// The Lyapunov function is judged once there are so many values, and it has fallen or risen by these factors.
constexpr std::size_t fewest_lyapunov_values = 10;
constexpr double clear_fall = 0.9, clear_rise = 1.001;
/// What stepping and rounding may add to it, as a share of its first value and in its own units, which are scaled.
constexpr double lyapunov_tolerance = 1e-6, lyapunov_rounding = 1e-10;
/// Stands for a value that is not finite, where a species is absent.
constexpr double undefined_value = 1e200;

constexpr const char* bound_title = "upper bound on ";

TimeSettings settings_for(const Predictions& predictions, const Problem& problem) {
  TimeSettings time = problem.specification().time;
  time.end = predictions.duration();
  return time;
}

}  // namespace

LongRun::LongRun(const Predictions& predictions, Problem& problem, Fields start)
    : predictions_(predictions),
      problem_(problem),
      integrator_(problem, settings_for(predictions, problem), std::move(start)),
      trace_(problem) {
  const Theory& theory = predictions.theory;
  const Specification& specification = problem.specification();
  if (std::ranges::none_of(specification.species,
                           [&](const Species& one) { return specification.has_boundary_values(one.transport); }))
    heights_.resize(theory.bounds.size());
  has_lyapunov_ =
      theory.lyapunov && (specification.is_ode() || (theory.lyapunov->convex && specification.has_uniform_states()));
  for (const auto& one : integrator_.progress().species) starts_.push_back(one.scale);
  trace_.record(integrator_, predictions.duration());
  observe();
}

bool LongRun::is_steady() const {
  return outcome_.label == Label::uniform_steady || outcome_.label == Label::stationary_pattern;
}

void LongRun::advance(const std::function<bool()>& is_enough) {
  const double end = predictions_.duration(), trusted = problem_.specification().time.end.value_or(trusted_share * end);
  double horizon = trusted;
  const bool is_patch = predictions_.habitat != nullptr, looks_early = is_patch || !problem_.specification().time.end;
  while (looks_early && horizon / 2 >= (is_patch ? first_look_at_patch : first_look) / predictions_.fastest_rate)
    horizon /= 2;
  for (; true; horizon = std::min(2 * horizon, end)) {
    advance_to(horizon);
    outcome_ = classify(problem_, integrator_, trace_);
    if (horizon >= end || (has_settled() && horizon >= trusted)) return;
    const bool is_evident =
        is_steady() || outcome_.period || horizon * predictions_.slowest_rate > slow_scales_otherwise;
    if (is_evident && is_enough()) return;
  }
}

void LongRun::advance_to(double horizon) {
  while (time() < horizon) {
    const double widest = horizon / observations;
    const double gap = time() > 0 ? observation_spacing * time() : first_observation / predictions_.fastest_rate;
    const double next = time() + std::min(gap, widest);
    for (const double target = horizon - next < widest / 2 ? horizon : next; time() < target;) {
      integrator_.step(target);
      trace_.record(integrator_, horizon);
    }
    observe();
  }
}

Statistics LongRun::of_scaled_state(const std::function<double(std::span<const double>)>& function) {
  Array values(state().cells());
  std::vector<double> scaled(problem_.species());
  problem_.habitat().for_each_cell([&](const Cell&, Index i) {
    for (int s = 0; s < problem_.species(); ++s)
      scaled[s] = state()[s][i] / problem_.specification().kinetics.species_units[s].value();
    values[i] = function(scaled);
    if (!std::isfinite(values[i])) values[i] = undefined_value;
  });
  return statistics(problem_.habitat(), values);
}

void LongRun::observe() {
  const Theory& theory = predictions_.theory;
  bool is_within = true;
  for (std::size_t k = 0; k < heights_.size(); ++k) {
    const auto height = [&](std::span<const double> w) {
      return std::inner_product(w.begin(), w.end(), theory.bounds[k].weights.begin(), 0.0);
    };
    heights_[k].push_back(of_scaled_state(height).max);
    is_within = is_within && heights_[k].back() <= theory.bounds[k].limit;
  }
  if (!has_lyapunov_ || !theory.lyapunov || (!is_within && lyapunov_.empty())) return;
  if (const Statistics value = of_scaled_state(theory.lyapunov->value); value.max < undefined_value)
    lyapunov_.push_back(value.mean);
}

void LongRun::check_bounds(Checks& checks) const {
  for (std::size_t k = 0; k < heights_.size(); ++k) {
    const Bound& bound = predictions_.theory.bounds[k];
    const auto& heights = heights_[k];
    const auto late = heights.end() - std::ssize(heights) / 4 - 1;
    const double observed = *std::max_element(late, heights.end());
    const bool is_final = has_settled() && heights.back() > *late - level_within * bound.limit;
    checks.push_back(compare(bound_title + bound.name + " (scaled)", bound.limit, std::max(observed, bound.limit),
                             bound_tolerance * bound.limit, is_final));
    checks.back().observed = observed;
  }
}

bool is_bound(const Check& check) { return check.name.starts_with(bound_title); }

Check LongRun::check_lyapunov() const {
  const std::string title = "largest rise of the Lyapunov function";
  const bool has_moved = lyapunov_.size() >= fewest_lyapunov_values &&
                         (lyapunov_.back() <= clear_fall * lyapunov_[0] ||
                          lyapunov_.back() > clear_rise * lyapunov_[0] + 10 * lyapunov_rounding);
  if (!has_moved) return inconclusive(title, 0, "the run is too short, or starts too near the equilibrium");
  double rise = 0;
  for (std::size_t k = 1; k < lyapunov_.size(); ++k) rise = std::max(rise, lyapunov_[k] - lyapunov_[k - 1]);
  return compare(title, 0.0, rise, lyapunov_tolerance * lyapunov_[0] + lyapunov_rounding);
}

}  // namespace ecotone
