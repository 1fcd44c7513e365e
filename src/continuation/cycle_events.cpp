#include "continuation/cycle_events.hpp"

#include <numbers>

#include "continuation/cycle_chord.hpp"
#include "solvers/extrapolation.hpp"
#include "solvers/scalar_solvers.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

using Kind = SpecialPoint::Kind;
using Complex = std::complex<double>;

/// The share of a step to which a bifurcation is located, without and with a grid.
constexpr double well_mixed_tolerance = 1e-9, line_tolerance = 1e-6;
/// On another mesh or grid the secant method starts with this share of the step, and may go so many steps away.
constexpr double first_secant = 0.02, farthest_share = 10;
constexpr int most_secant_steps = 16;
/// The cycles beside a branch point lie this far apart, or less so that they differ by at most the second share of
/// their swing, and their multipliers by the third. They are moved at most so many times, until they have it in their
/// middle.
constexpr double flank_length = 0.02, flank_swing_share = 0.1, flank_growth = 0.05;
constexpr int most_flank_moves = 8;
/// A multiplier whose argument is within this of 0 or pi is real, and two are one double if they differ by the second.
constexpr double real_within = 1e-3, double_within = 1e-5;
/// Beside a multiplier with this logarithm, rounding hides those near the unit circle.
constexpr double overwhelming_growth = 20;
/// A stretch is halved down to so many tolerances. What stays within it is placed to this share, as the mesh allows.
constexpr double least_stretch = 100, inseparable_error = 1e-7;
/// The rounding in a located value, as a share of it.
constexpr double value_rounding = 1e-11;
/// A line is coarsened for an error estimate if it has this many cells, and otherwise refined.
constexpr Index fewest_cells_to_coarsen = 96;

/// The logarithm of the multiplier that crosses.
using Test = std::function<Complex(const Cycle&)>;

/// A part of a step, between two shares of it.
struct Stretch {
  const Cycle &from, &to;
  double low, high;

  /// A centre's multipliers change sign within their error at every step.
  [[nodiscard]] bool is_crossed(const Test& test, double error_before, double error_after) const {
    const double before = test(from).real(), after = test(to).real();
    return before * after < 0 && (std::abs(before) > error_before || std::abs(after) > error_after);
  }
};

/// Of the largest few multipliers, those outside the unit circle, and the real ones among them.
struct Census {
  Census(const Floquet& floquet, std::size_t most) {
    for (; all < std::min(most, floquet.logarithms.size()) && floquet.logarithms[all].real() > 0; ++all) {
      positive += floquet.logarithms[all].imag() < real_within ? 1 : 0;
      negative += floquet.logarithms[all].imag() > std::numbers::pi - real_within ? 1 : 0;
    }
  }
  std::size_t all = 0, positive = 0, negative = 0;
};

class Search {
 public:
  Search(const CycleStep& step, const CycleFamily& family, HabitatModes& modes)
      : step_(step),
        chord_(family, step.from.orbit, step.to.orbit, step.metric.key_unit),
        modes_(modes),
        tolerance_(family.cells == 0 ? well_mixed_tolerance : line_tolerance) {}

  void add_bifurcations(std::vector<CycleEvent>& events) {
    const Stretch whole{step_.from, step_.to, 0, 1};
    if (whole.from.floquet.logarithms.empty() || whole.to.floquet.logarithms.empty()) return;
    add_crossings(whole, events);
    const Test ripple = [](const Cycle& cycle) { return cycle.ripple.value_or(RippleGrowth()).logarithm; };
    if (whole.from.ripple && whole.to.ripple && whole.is_crossed(ripple, 0, 0))
      events.push_back(locate(whole, ripple, true));
  }

  /// The key is monotonic between the events that there are.
  void add_requested(std::span<const double> requested, std::vector<CycleEvent>& events) {
    std::vector<std::pair<double, double>> stops{{0, step_.from.orbit.value}, {1, step_.to.orbit.value}};
    for (const CycleEvent& event : events) stops.emplace_back(event.share, event.cycle.orbit.value);
    std::ranges::sort(stops);
    for (std::size_t k = 1; k < stops.size(); ++k) {
      const auto [low, at_low] = stops[k - 1];
      const auto [high, at_high] = stops[k];
      for (const double value : requested) {
        if (!(std::min(at_low, at_high) < value && value < std::max(at_low, at_high))) continue;
        const auto [share, orbit] = chord_.at_value(value, {low, high}, {at_low, at_high});
        events.push_back({share, inspect(chord_.linearised(orbit), modes_)});
        events.back().cycle.point.is_requested = true;
      }
    }
  }

 private:
  /// A multiplier can pass from below -1 to above 1 within a step, and leave the count as it was. The step is then
  /// halved until the two crossings part.
  void add_crossings(const Stretch& stretch, std::vector<CycleEvent>& events) {
    const Floquet &from = stretch.from.floquet, &to = stretch.to.floquet;
    const bool is_hidden = std::max(from.logarithms[0].real(), to.logarithms[0].real()) > overwhelming_growth;
    const std::size_t visible = is_hidden ? 1 : std::max(from.logarithms.size(), to.logarithms.size());
    const Census before(from, visible), after(to, visible);
    const auto [fewer, more] = std::minmax({before.all, after.all});
    if ((before.positive + after.positive) % 2 + (before.negative + after.negative) % 2 > more - fewer) {
      const double middle = (stretch.low + stretch.high) / 2;
      const Cycle between = cycle_on(chord_, middle);
      if (stretch.high - stretch.low < least_stretch * tolerance_) return add_inseparable(between, middle, events);
      add_crossings({stretch.from, between, stretch.low, middle}, events);
      return add_crossings({between, stretch.to, middle, stretch.high}, events);
    }
    for (std::size_t k = fewer; k < more;) {
      const Test test = [k](const Cycle& cycle) {
        return k < cycle.floquet.logarithms.size() ? cycle.floquet.logarithms[k] : -overwhelming_growth;
      };
      if (!stretch.is_crossed(test, from.error, to.error)) break;
      CycleEvent& event = events.emplace_back(locate(stretch, test, false));
      const Complex crossing = test(event.cycle);
      const auto together = std::ranges::count_if(
          event.cycle.floquet.logarithms, [&](Complex one) { return std::abs(one - crossing) <= double_within; });
      if (event.special)
        event.special->multiplicity =
            std::max(static_cast<int>(together) / (event.special->kind == Kind::torus ? 2 : 1), 1);
      k += std::max<Index>(together, 1);
    }
  }

  /// A fold and a period doubling that lie closer than the cycles are accurate. Nothing is known of a grid's error.
  void add_inseparable(const Cycle& cycle, double share, std::vector<CycleEvent>& events) const {
    SpecialPoint special;
    special.kind = step_.may_fold ? Kind::fold : Kind::branch;
    special.value = cycle.orbit.value;
    special.error = chord_.cells() > 0 ? HUGE_VAL : inseparable_error * (chord_.span() + std::abs(special.value));
    special.description = "a multiplier passes both 1 and -1, too fast to tell them apart";
    events.push_back({share, cycle, special});
    events.back().cycle.point.stable.reset();
  }

  [[nodiscard]] Cycle cycle_on(const Chord& chord, double share) const {
    return inspect(chord.linearised(chord.at(share)), modes_);
  }

  [[nodiscard]] CycleEvent bracketed(const Stretch& stretch, const Test& test) const {
    // Shares are counted from -1, so that the tolerance is absolute.
    const auto [low, high] =
        narrow_bracket([&](double place) { return test(cycle_on(chord_, place - 1)).real(); }, 1 + stretch.low,
                       1 + stretch.high, test(stretch.from).real(), test(stretch.to).real(), tolerance_);
    const double share = (low + high) / 2 - 1;
    return {share, cycle_on(chord_, share)};
  }

  [[nodiscard]] CycleEvent by_secant(const Chord& chord, const Test& test, double share, double move) const {
    double last = test(cycle_on(chord, share)).real();
    for (int k = 0; k < most_secant_steps && std::abs(share + move - 0.5) < farthest_share; ++k) {
      const Cycle cycle = cycle_on(chord, share += move);
      const double growth = test(cycle).real();
      move = std::clamp(move * growth / (std::exchange(last, growth) - growth), -1.0, 1.0);
      if (std::abs(move) <= tolerance_) return {share, cycle};
    }
    fail(Status::numerical_failure, "a bifurcation could not be located");
  }

  /// Newton's method is singular at a branch point, and the mesh's error bends each branch there into the other. So the
  /// point is interpolated from two cycles on each side.
  [[nodiscard]] CycleEvent from_flanks(const Chord& chord, const Test& test, double share, double spacing) const {
    constexpr std::array places{-1.5, -0.5, 0.5, 1.5};
    const auto weight = [&](std::size_t j, double place) {
      double product = 1;
      for (const double other : places) product *= other == places.at(j) ? 1 : (place - other) / (places.at(j) - other);
      return product;
    };
    for (int moves = 0; moves < most_flank_moves; ++moves) {
      std::vector<Cycle> flanks;
      flanks.reserve(places.size());
      for (const double place : places) flanks.push_back(cycle_on(chord, share + place * spacing));
      const auto growth = [&](double place) {
        double sum = 0;
        for (std::size_t j = 0; j < places.size(); ++j) sum += weight(j, place) * test(flanks[j]).real();
        return sum;
      };
      const double before = growth(-1), after = growth(1);
      const double root = before * after < 0 ? narrow_bracket(growth, -1, 1, before, after, tolerance_).first
                                             : (before + after) / (before - after);
      share += root * spacing;
      if (!(std::abs(share - 0.5) < farthest_share + spacing)) break;
      if (std::abs(root) > places[2] / 2) continue;
      Orbit orbit = flanks[0].orbit.times(0);
      for (std::size_t j = 0; j < places.size(); ++j) orbit = orbit.plus(weight(j, root), flanks[j].orbit);
      return {share, inspect(chord.linearised(orbit), modes_)};
    }
    fail(Status::numerical_failure, "a branch point could not be located");
  }

  CycleEvent locate(const Stretch& stretch, const Test& test, bool is_ripple) {
    const double before = test(stretch.from).real(), after = test(stretch.to).real(),
                 width = stretch.high - stretch.low;
    const double rise = std::abs(after - before);
    const bool is_branch_point =
        !is_ripple && !step_.may_fold && test(before > 0 ? stretch.from : stretch.to).imag() < real_within;
    const double spacing = std::min(
        std::min(flank_length, flank_swing_share * step_.metric.norm(step_.to.orbit.swing())) / chord_.length(),
        flank_growth * width / rise);
    CycleEvent event = is_branch_point
                           ? from_flanks(chord_, test, stretch.low + width * before / (before - after), spacing)
                           : bracketed(stretch, test);
    const auto find_on = [&](const Chord& chord) {  // closer flanks show the error of interpolating too
      return is_branch_point ? from_flanks(chord, test, event.share, spacing / 2)
                             : by_secant(chord, test, event.share, first_secant * width / std::max(rise * rise, 1.0));
    };
    const Estimate place = continuous_place(event.cycle.orbit, find_on);
    const double test_error = is_ripple ? event.cycle.ripple.value_or(RippleGrowth()).error : 0;
    event.special = describe(event.cycle, stretch, test, is_ripple);
    event.special->value = place.value;
    event.special->error = place.error + test_error * width / rise * chord_.span();
    event.cycle.point.stable = is_stable(event.cycle, 2 * std::abs(test(event.cycle).real()) + tolerance_);
    event.share = std::clamp(event.share, stretch.low, stretch.high);
    return event;
  }

  [[nodiscard]] SpecialPoint describe(const Cycle& cycle, const Stretch& stretch, const Test& test,
                                      bool is_ripple) const {
    const double angle = test(cycle).imag();
    const bool grows_above = (test(stretch.to).real() > 0) == (stretch.to.orbit.value > cycle.orbit.value);
    const std::string what = is_ripple
                                 ? fmt::format("a ripple with mu = {:.6g}", cycle.ripple.value_or(RippleGrowth()).mu)
                                 : std::string("a disturbance");
    const std::string growth = fmt::format("{} grows {}", what, grows_above ? "above" : "below");
    SpecialPoint special;
    if (angle > std::numbers::pi - real_within) {
      special.kind = Kind::period_doubling;
      special.description = growth + ", and changes sign every period";
    } else if (angle > real_within) {
      special.kind = Kind::torus;
      special.frequency = angle / cycle.orbit.period();
      special.description = growth + ", and beats against the cycle";
    } else if (is_ripple) {
      special.kind = Kind::turing;
      special.description = growth + ", and patterned cycles branch off";
    } else if (has_neutral_invader(chord_.linearised(cycle.orbit))) {
      special.kind = Kind::permanence;
      special.description = fmt::format("an absent species invades the cycle {}", grows_above ? "above" : "below");
    } else if (step_.may_fold) {
      special.kind = Kind::fold;
      special.description =
          fmt::format("two cycles meet; they exist {}",
                      step_.from.orbit.value + step_.to.orbit.value > 2 * cycle.orbit.value ? "above" : "below");
    } else {
      special.kind = Kind::branch;
      special.description = growth + ", and other cycles branch off";
    }
    return special;
  }

  /// From the same crossing on a finer mesh and on other grids.
  [[nodiscard]] Estimate continuous_place(const Orbit& orbit,
                                          const std::function<CycleEvent(const Chord&)>& find_on) const {
    const auto place_on = [&](const std::function<Chord()>& make_chord) -> double {
      try {
        return find_on(make_chord()).cycle.orbit.value;
      } catch (const Error&) {  // also where the crossing moves to a value at which the experiment is not valid
        return NAN;
      }
    };
    const double own = orbit.value, in_time = place_on([&] { return chord_.on_finer_mesh(); }) - own;
    const double noise = 4 * tolerance_ * chord_.span() + value_rounding * std::abs(own);
    Estimate place{own, own, noise, {}};
    if (const Index cells = chord_.cells(); cells > 0) {
      const auto on = [&](Index others) { return place_on([&] { return chord_.on_grid(others); }); };
      const Regularity regularity = chord_.linearised(orbit).equations().specification().has_uniform_states()
                                        ? Regularity::smooth
                                        : Regularity::irregular;
      if (cells < fewest_cells_to_coarsen) {
        place = extrapolate({own, on(2 * cells), on(4 * cells)}, regularity, noise);
      } else {
        const double coarse = cells % 2 == 0 ? on(cells / 2) : NAN;
        place = cells % 4 == 0 && !std::isnan(coarse) ? extrapolate({on(cells / 4), coarse, own}, regularity, noise)
                                                      : extrapolate({coarse, own, on(2 * cells)}, regularity, noise);
      }
    }
    if (std::isnan(place.value + in_time)) return {own, own, HUGE_VAL, {}};
    place.value += in_time;
    place.error += std::abs(in_time);
    return place;
  }

  const CycleStep& step_;
  Chord chord_;
  HabitatModes& modes_;
  double tolerance_;
};

}  // namespace

std::size_t unstable_count(const Floquet& floquet) {
  return std::ranges::count_if(floquet.logarithms, [](Complex one) { return one.real() > 0; });
}

std::vector<CycleEvent> events_in(const CycleStep& step, const CycleFamily& family, std::span<const double> requested,
                                  HabitatModes& modes) {
  Search search(step, family, modes);
  std::vector<CycleEvent> events;
  search.add_bifurcations(events);
  search.add_requested(requested, events);
  std::ranges::sort(events, {}, &CycleEvent::share);
  return events;
}

}  // namespace ecotone
