#include "continuation/half_branch.hpp"

#include <fmt/core.h>

namespace ecotone {
namespace {

using Kind = SignTest::Kind;

/// A state between two points is known to a tenth of this.
constexpr double same_branch_within = 3e-4;
/// In the key's unit: a requested value this near a special point is that point.
constexpr double same_value_within = 1e-9;
/// A point at a requested value that lies further from its guess is on another branch.
constexpr double largest_correction = 5e-3;
/// A branch that another has run into is taken up this far from their junction.
constexpr double junction_offset = 2e-3;

const char* const loop_end = "closes into a loop";

Heading reversed(Heading heading) {
  heading.tangent.scale(-1);
  return heading;
}

}  // namespace

HalfBranchLog::HalfBranchLog(Survey& survey, Corrector& corrector, Lineage lineage, Heading origin,
                             std::optional<std::size_t> junction)
    : survey_(survey),
      corrector_(corrector),
      equations_(corrector.equations()),
      lineage_(lineage),
      position_(std::move(origin)),
      origin_(position_.state),
      junction_(junction),
      number_(++survey.halves) {}

void HalfBranchLog::finish(std::string end, bool has_failed) {
  half.end = std::move(end);
  half.has_failed = has_failed;
  half.is_closed = half.end == loop_end;
}

void HalfBranchLog::finish_at_bound(double value) {
  finish(fmt::format("reaches the end of the range at {:.8g}", value));
  half.is_at_bound = true;
}

bool HalfBranchLog::add_step(std::vector<Event> events, const CurvePoint& point, Metric metric) {
  metric_ = std::move(metric);
  for (Event& event : events) {
    for (const double value : survey_.settings.at) {
      if (std::abs(value - event.state.value) <= same_value_within * point.metric.value_unit) event.state.value = value;
    }
    if (!advance(event, point) || !add_event(event)) return false;
  }
  if (!advance(point, point)) return false;
  half.points.push_back(survey_.record(point.state, point, false));
  return true;
}

/// Passes the values of the key that lie on the way, along which it is monotonic.
bool HalfBranchLog::advance(const Heading& to, const CurvePoint& near) {
  const BranchContext& context = survey_.context;
  const double from = position_.state.value, until = to.state.value;
  const double last = std::clamp(until, context.family.low, context.family.high), sign = until > from ? 1 : -1;
  std::vector<double> values = survey_.settings.at;
  values.insert(values.end(), survey_.samples.all.begin(), survey_.samples.all.end());
  if (!junction_) values.push_back(origin_.value);
  std::erase_if(values, [&](double value) { return sign * value <= sign * from || sign * value > sign * last; });
  std::ranges::sort(values, {}, [&](double value) { return sign * value; });
  values.erase(std::unique(values.begin(), values.end()), values.end());
  for (const double value : values) {
    const Arc arc(position_, to, metric_);
    const double distance = arc.distance_to(value);
    Heading guess{arc.at(distance), arc.tangent(distance)};
    guess.state.value = value;
    const bool is_wanted = value != until && (value == last || std::ranges::count(survey_.settings.at, value) > 0);
    if (context.moves_rim) {  // no curve passes through a cell that joins
      if (const auto exact = corrector_.at_value(guess.state, guess.tangent, metric_)) guess.state = exact->state;
    }
    const bool goes_on = pass_sample(guess.state);
    if (is_wanted || !goes_on) add_point_at(guess, near);
    if (!goes_on) return false;
  }
  if (last != until) finish_at_bound(last);
  travelled_ += metric_.distance(to.state, position_.state);
  position_ = to;
  return last == until;
}

/// Branches are compared at the values where states were sought. The file's own is often a special one, at which two
/// branches do share a state.
bool HalfBranchLog::pass_sample(State state) {
  const bool is_origin = !junction_ && state.value == origin_.value;
  if (is_origin || std::ranges::count(survey_.samples.inner, state.value) > 0) {
    const std::optional<int> known = survey_.atlas.branch_through(state, equations_.members, same_branch_within);
    if (known) {
      half.has_joined = known != lineage_.branch;
      const bool is_loop = known == lineage_.branch && is_origin;
      finish(is_loop ? loop_end
                     : (known == lineage_.branch
                            ? fmt::format("runs into itself or its mirror image at {:.8g}", state.value)
                            : fmt::format("joins branch {} at {:.8g}", *known, state.value)));
      return false;
    }
  }
  if (std::ranges::count(survey_.samples.all, state.value) > 0)
    survey_.atlas.mark(std::move(state), equations_.members, lineage_.branch);
  return true;
}

void HalfBranchLog::add_point_at(const Heading& guess, const CurvePoint& near) {
  std::optional<CurvePoint> point = corrector_.at_value(guess.state, guess.tangent, metric_);
  if (!point || metric_.distance(point->state, guess.state) > largest_correction) {
    return survey_.note(fmt::format("branch {} passes {}, but has no point there: {}", lineage_.branch,
                                    guess.state.value, point ? "the search left the branch" : corrector_.failure()));
  }
  point->add_spectrum(equations_, {near.spectrum.unstable()});
  half.points.push_back(survey_.record(point->state, *point, false));
}

bool HalfBranchLog::add_event(Event& event) {
  if (event.sign.kind == Kind::negative) {
    half.points.push_back(survey_.record(event.state, event.nearest, false));
    finish(fmt::format("{} turns negative at {:.8g}", survey_.diagram.species[event.sign.species], event.state.value));
    return false;
  }
  if (event.sign.kind == Kind::vanishing) {
    add_vanishing(event);
    return false;
  }
  // Where a branch passes through one of greater symmetry, an eigenvalue touches zero.
  const auto& list = event.nearest.spectrum.list;
  const auto nearest = std::ranges::min_element(list, {}, [](const Eigenspace& one) { return std::abs(one.value); });
  const bool is_touching = event.sign.kind == Kind::turn && !is_fold(event) && nearest != list.end();
  half.points.push_back(survey_.record(event.state, event.nearest, true, is_touching ? &*nearest : &event.sign.space));
  survey_.atlas.mark(event.state, equations_.members, lineage_.branch);
  const bool is_hopf = event.sign.kind == Kind::crossing && event.sign.space.is_pair();
  if (!is_hopf && !is_fold(event)) return add_junction(event);
  ContinuousPlace place = continuous_place(equations_, event);
  const std::size_t special = add_special(event, place);
  if (is_hopf) add_fork(event, std::move(place), special, 0);
  return true;
}

bool HalfBranchLog::add_junction(const Event& event) {
  Atlas& atlas = survey_.atlas;
  const bool runs_through = event.sign.kind == Kind::crossing;
  Junction found{event.state, event.sign.space.invader};
  found.finder = number_;
  found.travelled = travelled_;
  const std::optional<std::size_t> known = atlas.find(found);
  const std::size_t number = known ? *known : atlas.add(std::move(found));
  Junction& junction = atlas[number];
  // It is listed once, on the branch that runs through it if that is followed.
  if (!junction.branch && (runs_through || !known)) {
    ContinuousPlace place = continuous_place(equations_, event);
    junction.special = add_special(event, place, known ? std::optional(junction.special) : std::nullopt);
    if (runs_through) {
      junction.branch = lineage_.branch;
      junction.tangent = event.tangent;
      add_fork(event, std::move(place), junction.special, number);
    } else {
      add_start_beside(event.state, number);
    }
  }
  if (junction.invader) return true;

  const bool was_followed = atlas.is_followed(number, event);
  atlas.follow(number, reversed(event));
  if (!was_followed && !atlas.is_followed(number, event)) {
    atlas.follow(number, event);
    return true;
  }
  const std::string other =
      junction.branch ? fmt::format("branch {}", *junction.branch) : "a branch of greater symmetry";
  finish(number == junction_ ? loop_end
                             : fmt::format("meets {} at {:.8g}, and goes on as {}", other, event.state.value,
                                           was_followed ? "a branch that is listed" : "its own mirror image"));
  return false;
}

void HalfBranchLog::add_vanishing(Event& event) {
  constexpr double vanished_within =
      1e-5;  // in its unit: a population that goes with the other, as a predator with its prey
  const Populations& populations = survey_.context.populations;
  const Metric& metric = event.nearest.metric;
  const State before = event.state;
  Junction found{{}, {}};
  for (std::size_t k = 0; k < populations.size(); ++k) {
    const int first = populations[k].members[0];
    if (first == event.sign.species) found.invader = k;
    const bool is_gone =
        first == event.sign.species || (populations[k].can_be_absent() &&
                                        metric.mean(before.densities[first]) < vanished_within * metric.units[first]);
    for (const int s : populations[k].members) {
      if (is_gone) std::ranges::fill(event.state.densities[s], 0);
    }
  }
  found.state = event.state;
  const std::optional<std::size_t> known = survey_.atlas.find(found);
  const std::size_t number = known ? *known : survey_.atlas.add(std::move(found));
  Junction& junction = survey_.atlas[number];
  junction.is_invaded = true;
  half.points.push_back(survey_.record(event.state, event.nearest, !known, &event.sign.space));
  half.invaded = junction.branch;
  if (!known) {
    junction.special = add_special(event, continuous_place(equations_, event));
    add_start_beside(event.state, number);
  }
  finish(fmt::format("{} vanishes at {:.8g}{}, and beyond would be negative",
                     survey_.diagram.species[event.sign.species], event.state.value,
                     junction.branch ? fmt::format(", on branch {}", *junction.branch) : ""));
}

std::size_t HalfBranchLog::add_special(const Event& event, const ContinuousPlace& place,
                                       std::optional<std::size_t> replaced) {
  std::vector<SpecialPoint>& list = survey_.diagram.special;
  const std::size_t entry = replaced.value_or(list.size());
  list.resize(std::max(list.size(), entry + 1));
  list[entry] = survey_.describe(event, place, lineage_.branch);
  half.special.emplace_back(entry, half.points.size() - 1);
  return entry;
}

void HalfBranchLog::add_fork(const Event& event, ContinuousPlace place, std::size_t special, std::size_t junction) {
  const Eigenspaces& spectrum = event.nearest.spectrum;
  const int unstable = spectrum.growing_beyond(2 * std::abs(event.sign.space.value.real()));
  survey_.forks.push_back({equations_, lineage_, event, event.sign.space, event.slope * event.tangent.value > 0,
                           unstable, std::move(place), half.points.back(), special, junction});
}

void HalfBranchLog::add_start_beside(State state, std::size_t junction) {
  const BranchContext& context = survey_.context;
  const double offset = junction_offset * context.value_unit(state.value);
  state.value += context.is_in_range(state.value + offset) ? offset : -offset;
  survey_.starts.push_back({std::move(state), lineage_.depth + 1, lineage_.branch, junction});
}

}  // namespace ecotone
