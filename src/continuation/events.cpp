#include "continuation/events.hpp"

namespace ecotone {
namespace {

using Kind = SignTest::Kind;

/// The search ends with a move shorter than this, whose own error is about its square. No point is then solved for so
/// near a branch point that rounding would throw it onto the other branch.
constexpr double line_tolerance = 1e-6, plane_tolerance = 3e-5;
/// The least error in the key, in its unit.
constexpr double value_rounding = 1e-11;
constexpr int most_evaluations = 30, most_failures = 2;
/// At a zero the quantity has fallen below this share of its values at the ends. At a jump it has not.
constexpr double zero_share = 0.03;
/// A rate of the key, along a unit tangent, below which its sign is rounding.
constexpr double least_turn = 1e-7;
/// A turn within so short a step is at a corner of the reactions, as `min` makes.
constexpr double corner_length = 2e-4;
/// In a species' unit.
constexpr double negative_beyond = 1e-8;
/// Events this close are one, in tolerances of the search.
constexpr double same_place_tolerances = 10;

double tolerance_for(const CurvePoint& point) {
  constexpr double rim_tolerance = 3e-4;  // a rim that moves across cells in the plane leaves a far greater error
  if (point.slice->context.moves_rim && point.slice->problem.grid().dimension > 1) return rim_tolerance;
  return point.slice->problem.grid().dimension > 1 && !point.state.is_one_cell ? plane_tolerance : line_tolerance;
}

struct Trial {
  double distance, value;
};

/// By inverse interpolation through the trials with the least values, and that through one fewer.
std::array<double, 2> estimates(std::vector<Trial> trials) {
  std::ranges::sort(trials, {}, [](const Trial& one) { return std::abs(one.value); });
  const auto secant = [](const Trial& a, const Trial& b) {
    return a.distance - a.value * (b.distance - a.distance) / (b.value - a.value);
  };
  const double linear = secant(trials[0], trials[1]);
  if (trials.size() < 3) return {linear, trials[0].distance};
  const double other = secant(trials[0], trials[2]);
  return {(trials[2].value * linear - trials[1].value * other) / (trials[2].value - trials[1].value), linear};
}

/// The eigenvalues that grow at one point and not at the other. Returns their count, the invaders' apart.
int add_crossings(const CurvePoint& growing, const CurvePoint& other, std::vector<SignTest>& signs,
                  bool& is_explained) {
  const Family& family = other.slice->context.family;
  const auto is_at_bound = [&](const CurvePoint& one) {
    return one.state.value == family.low || one.state.value == family.high;
  };
  int count = 0;
  for (const Eigenspace& space : growing.spectrum.list) {
    if (space.value.real() <= 0) continue;
    const bool grows = growing.spectrum.grows(space);
    const std::optional<Eigenspace> there = other.spectrum.counterpart(space);
    if (!there && grows && other.spectrum.is_complete && growing.spectrum.is_complete) is_explained = false;
    if (!there || other.spectrum.grows(*there)) continue;
    count += grows && !space.invader ? space.dimension() : 0;
    // One that only tends to zero has no sign. A range often ends where the model degenerates, as at a rate of zero.
    const bool decays = there->value.real() < -other.spectrum.noise;
    if (grows ? decays || (there->value.real() <= 0 && !is_at_bound(other)) : decays && !is_at_bound(growing))
      signs.push_back({Kind::crossing, space});
  }
  return count;
}

std::vector<SignTest> negative_species(const SteadyEquations& equations, const CurvePoint& from, const CurvePoint& to) {
  std::vector<SignTest> signs;
  for (const Population& population : equations.context->populations) {
    const int first = population.members[0];
    if (population.can_be_absent() && to.metric.mean(to.state.densities[first]) < 0 &&
        from.metric.mean(from.state.densities[first]) > 0) {
      signs.push_back({Kind::vanishing, {}, first});
      continue;
    }
    for (const int s : population.members) {
      if (!is_negative(to, s)) continue;
      SignTest& sign = signs.emplace_back(SignTest{Kind::negative, {}, s});
      for (Index i = 0; i < to.state.densities.cells(); ++i) {
        if (to.state.densities[s][i] < -negative_beyond * to.metric.units[s]) sign.cells.push_back(i);
      }
    }
  }
  return signs;
}

}  // namespace

double SignTest::at(const CurvePoint& point) const {
  if (kind == Kind::turn)
    return point.tangent.value / point.slice->context.value_unit(point.slice->context.family.high);
  if (kind == Kind::vanishing) return point.metric.mean(point.state.densities[species]);
  if (kind == Kind::crossing) {
    const std::optional<Eigenspace> here = point.spectrum.counterpart(space);
    return here ? here->value.real() : std::nan("");
  }
  double least = HUGE_VAL;
  for (const Index i : cells) least = std::min(least, point.state.densities[species][i]);
  return point.metric.team.min(least);
}

bool is_fold(const Event& event) {
  constexpr double upright_within = 1e-4, parallel_overlap = 0.9;
  const Eigenspace& space = event.sign.space;
  if (event.sign.kind == Kind::turn) return space.vectors || !space.ripples.empty();
  const Metric& metric = event.nearest.metric;
  return event.sign.kind == Kind::crossing && space.vectors && !space.invader && !space.is_pair() &&
         std::abs(event.tangent.value) < upright_within * metric.value_unit &&
         metric.overlap({event.tangent}, space.vectors->basis) > parallel_overlap;
}

bool is_negative(const CurvePoint& point, int species) {
  const double bound = -negative_beyond * point.metric.units[species];
  return !point.slice->context.typical.species[species].is_signed &&
         point.metric.team.any(
             std::ranges::any_of(point.state.densities[species], [&](double w) { return w < bound; }));
}

std::optional<Event> locate(Corrector& corrector, const SignTest& sign, const CurvePoint& from, const CurvePoint& to) {
  const Arc arc(from, to, from.metric.shared_with(to.metric));
  Trial low{0, sign.at(from)}, high{arc.length(), sign.at(to)};
  if (std::isnan(low.value + high.value) || !(arc.length() > 0)) return {};
  const double tolerance = tolerance_for(from), largest = std::max(std::abs(low.value), std::abs(high.value));
  const double slope = (high.value - low.value) / arc.length();
  const SpectrumRequest request{std::max(from.spectrum.unstable(), to.spectrum.unstable()), &sign.space};
  std::vector<Trial> trials{low, high};
  Trial best = std::abs(low.value) < std::abs(high.value) ? low : high;
  CurvePoint nearest = best.distance == 0 ? from : to;
  // The arc, moved to pass through the nearest solution.
  const auto state_at = [&](double distance) {
    return sum(arc.at(distance), 1, sum(nearest.state, -1, arc.at(best.distance)));
  };
  double root = best.distance, doubt = 0, last_root = HUGE_VAL;
  for (int evaluations = 0, failures = 0; best.value != 0 && (low.value < 0) != (high.value < 0); ++evaluations) {
    const auto [estimate, lesser] = estimates(trials);
    constexpr int patient_evaluations = 6;  // after which every other one halves the bracket
    const bool is_inside = estimate > low.distance - tolerance && estimate < high.distance + tolerance;
    root = is_inside ? std::clamp(estimate, low.distance, high.distance) : (low.distance + high.distance) / 2;
    doubt = is_inside ? std::abs(estimate - lesser) : high.distance - low.distance;
    if (std::abs(root - best.distance) < tolerance || std::abs(root - last_root) < tolerance ||
        high.distance - low.distance < tolerance)
      break;
    if (evaluations == most_evaluations || failures > most_failures) return {};
    double next = evaluations > patient_evaluations && evaluations % 2 == 0 ? (low.distance + high.distance) / 2 : root;
    constexpr double sidestep = 0.003;  // of the step: off a singular point, and still near it
    next += failures * sidestep * arc.length() * (next - low.distance < high.distance - next ? 1 : -1);
    std::optional<CurvePoint> point = corrector.near(state_at(next), arc.normal(), arc.metric());
    if (point && sign.kind == Kind::crossing) point->add_spectrum(corrector.equations(), request);
    if (point) next = arc.metric().dot(arc.normal(), sum(point->state, -1, from.state));
    const Trial trial{next, point ? sign.at(*point) : std::nan("")};
    if (!point || std::isnan(trial.value)) {
      ++failures;
      continue;
    }
    last_root = failures > 0 ? root : HUGE_VAL;
    trials.push_back(trial);
    if (next > low.distance && next < high.distance) ((trial.value < 0) == (low.value < 0) ? low : high) = trial;
    if (std::abs(trial.value) < std::abs(best.value)) best = trial, nearest = std::move(*point);
  }
  if (best.value == 0) root = best.distance, doubt = 0;
  const double noise = sign.kind == Kind::crossing ? nearest.spectrum.noise : 0;
  const bool is_zero = std::abs(best.value) <= std::max(zero_share * largest, noise);
  const bool may_jump = sign.kind == Kind::negative || from.slice->context.moves_rim ||
                        (sign.kind == Kind::turn && arc.length() < corner_length);
  if (!is_zero && !may_jump && std::abs(best.value) > 2 * tolerance * std::abs(slope)) return {};

  Event event{{state_at(root), arc.tangent(root)}, sign, root, 0, slope, {}};
  doubt += noise / std::abs(slope);
  // At a turn the key is stationary, so its error is that of the arc's slope, over the last move.
  const double rate = sign.kind == Kind::turn ? std::abs(arc.tangent(best.distance).value - nearest.tangent.value) : 0;
  event.error = doubt * std::abs(event.tangent.value) + rate * std::abs(root - best.distance) +
                value_rounding * from.metric.value_unit;
  if (!is_zero) event.error += std::max(tolerance, std::abs(root - best.distance)) * from.metric.value_unit;
  if (sign.kind == Kind::turn && arc.length() < corner_length)
    event.error += std::abs(to.state.value - from.state.value);
  if (sign.kind == Kind::turn) event.tangent.value = 0;
  if (sign.kind == Kind::crossing) event.sign.space = nearest.spectrum.counterpart(sign.space).value_or(sign.space);
  event.nearest = std::move(nearest);
  return event;
}

StepEvents events_between(Corrector& corrector, const CurvePoint& from, const CurvePoint& to) {
  const SteadyEquations& equations = corrector.equations();
  StepEvents found;
  std::vector<SignTest> crossings;
  const int net =
      add_crossings(to, from, crossings, found.is_explained) - add_crossings(from, to, crossings, found.is_explained);
  const Eigenspaces &before = from.spectrum, &after = to.spectrum;
  if (before.is_complete != after.is_complete || (before.is_complete && net != after.unstable() - before.unstable()))
    found.is_explained = false;
  // A shorter step would not help these.
  if (!before.failure.empty() || !after.failure.empty() || before.is_count_in_doubt || after.is_count_in_doubt)
    found.is_explained = true;

  std::vector<SignTest> signs = negative_species(equations, from, to);
  const double rates = std::max(std::abs(from.tangent.value), std::abs(to.tangent.value)) / from.metric.value_unit;
  if ((from.tangent.value < 0) != (to.tangent.value < 0) && rates > least_turn) signs.push_back({Kind::turn});
  for (const SignTest& sign : signs) {
    std::optional<Event> event = locate(corrector, sign, from, to);
    found.is_explained = found.is_explained && event;
    if (!event) continue;
    event->nearest.add_spectrum(equations, {std::max(before.unstable(), after.unstable())});
    // An eigenvalue crosses at a fold, and where a population vanishes. That is no further event.
    const auto remoteness = [&](const SignTest& one) {
      const double size = std::abs(one.at(event->nearest)) / std::abs(one.at(to) - one.at(from));
      return one.space.is_pair() || one.space.invader || std::isnan(size) ? HUGE_VAL : size;
    };
    const auto own = std::ranges::min_element(crossings, {}, remoteness);
    if (sign.kind != Kind::negative && own != crossings.end() && remoteness(*own) < zero_share) {
      event->sign.space = event->nearest.spectrum.counterpart(own->space).value_or(own->space);
      crossings.erase(own);
    }
    found.list.push_back(std::move(*event));
  }
  const double same_within = same_place_tolerances * tolerance_for(from);
  for (const SignTest& sign : crossings) {
    std::optional<Event> event = locate(corrector, sign, from, to);
    const auto corner =
        std::ranges::find_if(found.list, [](const Event& one) { return one.sign.kind == Kind::turn && !is_fold(one); });
    if (!event && corner != found.list.end() && !sign.space.is_pair() && !sign.space.invader &&
        from.metric.distance(from.state, to.state) < corner_length) {
      corner->sign.space = sign.space;  // it jumps across zero
      continue;
    }
    found.is_explained = found.is_explained && event;
    if (!event) continue;
    // Where branches of hexagons or spots cross a double point, its eigenvalues pass zero in different directions.
    const bool is_repeat = std::ranges::any_of(found.list, [&](const Event& other) {
      const Eigenspace &a = other.sign.space, &b = event->sign.space;
      return std::abs(other.distance - event->distance) < same_within && other.sign.kind != Kind::negative &&
             !b.invader && !a.invader && !a.is_pair() && !b.is_pair() &&
             (b.ripples.empty() || a.ripples == b.ripples || other.sign.kind == Kind::vanishing);
    });
    if (!is_repeat) found.list.push_back(std::move(*event));
  }
  for (Event& event : found.list) {
    const bool is_partial =
        event.sign.kind == Kind::crossing &&
        (event.state.is_one_cell || std::ssize(equations.members) < event.state.densities.species());
    if (is_partial) event.nearest.add_spectrum(equations, {std::max(before.unstable(), after.unstable())});
  }
  std::ranges::stable_sort(found.list, {}, &Event::distance);
  return found;
}

}  // namespace ecotone
