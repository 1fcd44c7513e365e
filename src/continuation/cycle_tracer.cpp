#include "continuation/cycle_tracer.hpp"

#include "text/fail.hpp"

namespace ecotone {
namespace {

/// Lengths along the branch: the first swing, at its largest, and the shortest step.
constexpr double first_swing = 0.02, shortest_step = 1e-7;
/// A step is refused if Newton's method moves it by more than this share, or the branch's direction turns to less than
/// this cosine. It aims at the third, a share too. A step below the fourth is not judged, since a kink makes a corner.
constexpr double farthest_correction = 0.4, least_cosine = 0.8, aimed_correction = 0.12, corner_step = 1e-5;
/// The factors on a step: after a refusal, after a slow Newton iteration, and at most.
constexpr double after_refusal = 0.4, after_slow_newton = 0.7, fastest_growth = 2;
constexpr int slow_newton = 5;
/// A step should change what a diagram shows by at most: a share of the range, the logarithm of a key whose range spans
/// so large a ratio, a share of a species' peak, and the logarithm of the period.
constexpr double range_share = 0.04, log_key_change = 0.4, wide_ratio = 100, density_share = 0.08,
                 log_period_change = 0.15;
/// Nor should it change the largest multiplier by more, or that could leave the unit circle and return unseen.
constexpr double multiplier_change = 0.4;
/// A point is listed once it differs from the last by this much of those.
constexpr double listed_change = 0.35;
constexpr int most_steps = 5000;

/// A shrinking swing loses at most this share in a step. It has reached a Hopf point once it is below the second, and
/// below the third share of the largest.
constexpr double most_shrinking = 0.7, closing_swing = 4e-3, closing_share = 0.05;
/// A branch is located to within this length where it ends at no bifurcation of its own.
constexpr double ending_step = 2e-3;
/// A density is negative below this share of its peak, and is lost to rounding in a product below the second.
constexpr double negative_share = 1e-5, least_density_share = 1e-120;
/// The period has no bound if, for each e-folding of it, the key and the extremes change by less than these shares.
constexpr double settled_key_share = 1e-6, settled_density_share = 1e-3;
constexpr double longest_period_ratio = 1e4;
/// The key is as good as still where it changes by this share of itself for a unit of length. It counts as at least the
/// second share of its range.
constexpr double still_key_share = 1e-6, least_key_share = 1e-3;

double peak_of(const BranchPoint& point, std::size_t species) {
  return std::max(std::abs(point.max[species]), std::abs(point.min[species]));
}

/// The largest change in an extreme, as a share of its species' peak.
double change_of_extremes(const BranchPoint& from, const BranchPoint& to, const Chart& chart) {
  double largest = 0;
  for (std::size_t s = 0; s < from.max.size(); ++s) {
    const double peak = std::max({peak_of(from, s), peak_of(to, s), chart.is_logarithmic(s) ? 0 : chart.unit(s)});
    largest = std::max({largest, std::abs(to.max[s] - from.max[s]) / peak, std::abs(to.min[s] - from.min[s]) / peak});
  }
  return largest;
}

/// Of the largest one's modulus, while that is near 1.
double change_of_multiplier(const BranchPoint& from, const BranchPoint& to) {
  const auto modulus = [](const BranchPoint& one) {
    return std::min(std::exp(one.leading.value_or(0).real() * one.period.value_or(0)), 2.0);
  };
  return std::abs(modulus(to) - modulus(from));
}

}  // namespace

struct CycleTracer::Trial {
  Cycle cycle;
  Orbit tangent{};
  std::vector<double> next_mesh{};
  std::vector<CycleEvent> events{};
  double next_length = 0;
  std::string end{};
  bool is_past_end = false;  ///< so that this cycle is not part of the branch
};

CycleTracer::CycleTracer(CycleFamily family, const Orbit& hopf, const Orbit& swing, std::vector<double> requested,
                         HabitatModes modes)
    : family_(std::move(family)),
      requested_(std::move(requested)),
      modes_(std::move(modes)),
      metric_(family_.chart.metric(hopf, family_.high - family_.low)),
      last_{hopf, {}, {}, statistics_of(hopf, CycleEquations(family_, hopf.value))},
      base_(hopf),
      tangent_(swing.times(1 / metric_.norm(swing))),
      length_(first_swing / metric_.largest(tangent_)),
      first_period_(hopf.period()) {
  last_.point.leading = 0;
  std::ranges::sort(requested_);
  requested_.erase(std::unique(requested_.begin(), requested_.end()), requested_.end());
}

double CycleTracer::key_scale() const {
  return std::max(std::abs(base_.value), family_.low * family_.high > 0 ? 0 : least_key_share * metric_.key_unit);
}

double CycleTracer::visible_change(const BranchPoint& from, const BranchPoint& to) const {
  const bool spans_decades = family_.low > 0 && family_.high > wide_ratio * family_.low;
  return std::max({std::abs(to.value - from.value) / (range_share * metric_.key_unit),
                   spans_decades ? std::abs(std::log(to.value / from.value)) / log_key_change : 0,
                   change_of_extremes(from, to, family_.chart) / density_share,
                   std::abs(std::log(to.period.value_or(1) / from.period.value_or(1))) / log_period_change});
}

/// In a canard explosion the key stands still too, but the extremes do not.
bool CycleTracer::nears_infinite_period(const BranchPoint& from, const BranchPoint& to) const {
  const double growth = std::log(to.period.value_or(1) / from.period.value_or(1));
  return std::abs(to.value - from.value) < settled_key_share * key_scale() * growth &&
         change_of_extremes(from, to, family_.chart) < settled_density_share * growth;
}

double CycleTracer::next_length() const {
  const Orbit swing = base_.swing();
  const double squared = metric_.inner(swing, swing), shrinking = -metric_.inner(swing, tangent_);
  const double length = std::min(length_, range_share * metric_.key_unit / std::abs(tangent_.value));
  return shrinking > 0 && steps_ > 0 ? std::min(length, most_shrinking * squared / shrinking) : length;
}

CycleTracer::Trial CycleTracer::try_step(double length) {
  const double reached = base_.value + length * tangent_.value, bound = std::clamp(reached, family_.low, family_.high);
  const bool lands = bound != reached;
  if (lands) length = (bound - base_.value) / tangent_.value;
  Orbit guess = base_.plus(length, tangent_);
  guess.value = bound;
  const ResolvedOrbit resolved(family_, guess, {metric_, lands ? nullptr : &tangent_});
  const LinearisedOrbit& linearised = *resolved.linearised;
  const Orbit& orbit = linearised.orbit();
  if (orbit.value < family_.low || orbit.value > family_.high)
    fail(Status::numerical_failure, "the branch leaves the range");
  const Orbit direction = tangent_.on_mesh(orbit.mesh);
  const Orbit tangent = lands ? direction : linearised.tangent({metric_, &direction});
  const double correction = metric_.norm(orbit.plus(-1, guess.on_mesh(orbit.mesh))) / length;
  if (length > corner_step && !(correction < farthest_correction && metric_.inner(tangent, direction) > least_cosine))
    fail(Status::numerical_failure, "the branch turns too sharply");

  Trial trial{inspect(linearised, modes_), tangent, mesh_for(linearised, metric_)};
  const BranchPoint& point = trial.cycle.point;
  trial.next_length =
      length * std::min({resolved.iterations >= slow_newton ? after_slow_newton : fastest_growth,
                         std::max(aimed_correction / correction, length > corner_step ? after_refusal : fastest_growth),
                         1 / visible_change(last_.point, point),
                         std::max(multiplier_change / change_of_multiplier(last_.point, point), after_refusal)});
  const double still = still_key_share * key_scale();
  const bool is_still = std::min(std::abs(tangent.value), std::abs(direction.value)) < still;
  const bool turns = tangent.value * direction.value < 0;
  // Through a cycle with more symmetry, or with half the period, the branch would go on to its own mirror image.
  if (turns && !is_still && tangent.log_period * direction.log_period < 0 && steps_ > 0 &&
      unstable_count(trial.cycle.floquet) == unstable_count(last_.floquet)) {
    trial.end = fmt::format("joins a branch of more symmetric cycles near {:.5g}", point.value);
    trial.is_past_end = true;
  }
  const Specification& specification = linearised.equations().specification();
  for (std::size_t s = 0; s < point.min.size(); ++s) {
    if (specification.species[s].is_signed) continue;
    const std::string& name = specification.species[s].name;
    if (point.min[s] < -negative_share * point.max[s]) {
      trial.end = fmt::format("has {} turn negative near {:.5g}", name, point.value);
      trial.is_past_end = true;
    } else if (family_.chart.is_logarithmic(s) && point.min[s] < least_density_share * point.max[s] &&
               trial.end.empty()) {
      trial.end = fmt::format("has {} fall below {:g} of its peak at {:.8g}", name, least_density_share, point.value);
    }
  }
  if (trial.is_past_end) {
    if (length > ending_step) fail(Status::numerical_failure, "{}", trial.end);
    return trial;
  }
  if (nears_infinite_period(last_.point, point))
    trial.end = fmt::format("runs into a steady state at {:.8g}, where its period grows without bound", point.value);
  if (orbit.period() > longest_period_ratio * first_period_)
    trial.end = fmt::format("has {:g} times its first period at {:.8g}", longest_period_ratio, point.value);
  if (lands) trial.end = fmt::format("reaches the end of the range at {:.8g}", bound);
  trial.events = events_in({last_, trial.cycle, metric_, turns || is_still}, family_, requested_, modes_);
  return trial;
}

void CycleTracer::record(const Cycle& cycle, std::optional<SpecialPoint> special, CycleProgress& progress) {
  CycleRecord& added = progress.records.emplace_back(CycleRecord{cycle.point, std::move(special), {}});
  added.point.is_requested = std::ranges::binary_search(requested_, cycle.point.value);
  if (added.point.is_requested || added.special) added.densities = family_.chart.densities(cycle.orbit.stage(0, 0));
  recorded_ = cycle.point;
}

void CycleTracer::accept(Trial trial, CycleProgress& progress) {
  progress.end = trial.end;
  if (trial.is_past_end) return;
  // A bifurcation has a listed point on each side, so that a diagram can draw both.
  const bool has_special =
      std::ranges::any_of(trial.events, [](const CycleEvent& one) { return one.special.has_value(); });
  if (has_special && !is_last_recorded_) record(last_, {}, progress);
  for (const CycleEvent& event : trial.events) record(event.cycle, event.special, progress);
  last_ = std::move(trial.cycle);
  const BranchPoint& listed = recorded_.value_or(last_.point);
  is_last_recorded_ =
      has_special || last_.point.stable != listed.stable || visible_change(listed, last_.point) >= listed_change;
  if (is_last_recorded_) record(last_, {}, progress);

  metric_ = family_.chart.metric(last_.orbit, metric_.key_unit);
  base_ = last_.orbit.on_mesh(trial.next_mesh);
  tangent_ = trial.tangent.on_mesh(trial.next_mesh);
  tangent_ = tangent_.times(1 / metric_.norm(tangent_));
  length_ = trial.next_length;
  ++steps_;
}

/// Near a Hopf point everything but the swing changes as its square.
void CycleTracer::close_at_hopf(CycleProgress& progress) {
  const Orbit swing = base_.swing();
  const double remaining = -metric_.inner(swing, swing) / metric_.inner(swing, tangent_);
  const Orbit limit = base_.plus(remaining / 2, tangent_);
  Cycle hopf{limit.plus(-1, limit.swing())};
  if (hopf.orbit.value < family_.low || hopf.orbit.value > family_.high) return;
  hopf.point = statistics_of(hopf.orbit, CycleEquations(family_, hopf.orbit.value));
  hopf.point.leading = 0;
  const Cycle last{base_, last_.floquet, last_.ripple, last_.point};
  std::vector<CycleEvent> events = events_in({hopf, last, metric_, false}, family_, requested_, modes_);
  if (!is_last_recorded_) record(last_, {}, progress);
  std::ranges::reverse(events);
  for (const CycleEvent& event : events) record(event.cycle, {}, progress);
  record(hopf, {}, progress);
  is_last_recorded_ = true;
  progress.closing_hopf = hopf.orbit.value;
  progress.end = fmt::format("shrinks into a Hopf point at {:.6g}", hopf.orbit.value);
}

void CycleTracer::end_in_failure(const std::string& reason, CycleProgress& progress) const {
  const double to_bound = std::min(base_.value - family_.low, family_.high - base_.value);
  progress.has_failed = to_bound > still_key_share * key_scale() + corner_step * std::abs(tangent_.value);
  progress.end = progress.has_failed ? fmt::format("could not be followed past {:.8g}: {}", base_.value, reason)
                                     : fmt::format("tends to the end of the range, and is left at {:.8g}", base_.value);
}

CycleProgress CycleTracer::advance() {
  CycleProgress progress;
  if (!recorded_) {
    record(last_, {}, progress);
    is_last_recorded_ = true;
    return progress;
  }
  for (const int steps = steps_; steps_ == steps && progress.end.empty();) {
    const double length = next_length();
    try {
      const Orbit swing = base_.swing();
      const double size = metric_.largest(swing);
      largest_swing_ = std::max(largest_swing_, size);
      if (size < std::min(closing_swing, closing_share * largest_swing_) && metric_.inner(swing, tangent_) < 0)
        close_at_hopf(progress);
      if (progress.end.empty()) accept(try_step(length), progress);
    } catch (const Error& error) {
      // Newton's method may stray to a value at which the experiment is not valid.
      if (error.status() != Status::numerical_failure && error.status() != Status::bad_input) throw;
      length_ = after_refusal * length;
      if (!(length_ > shortest_step)) end_in_failure(error.what(), progress);
    }
  }
  if (steps_ >= most_steps && progress.end.empty())
    end_in_failure(fmt::format("it has taken {} steps", steps_), progress);
  if (!progress.end.empty() && !is_last_recorded_) record(last_, {}, progress);
  return progress;
}

}  // namespace ecotone
