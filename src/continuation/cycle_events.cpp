#include "continuation/cycle_events.hpp"

#include <numbers>

#include "solvers/extrapolation.hpp"
#include "solvers/interpolation.hpp"
#include "solvers/scalar_solvers.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

using Kind = SpecialPoint::Kind;
using Complex = std::complex<double>;

/// The share of a step to which a bifurcation is located, without and with a grid.
constexpr double well_mixed_tolerance = 1e-9, line_tolerance = 1e-6;
/// A requested value is bracketed this roughly before Newton's method holds the key, and fully if that fails.
constexpr double rough_tolerance = 1e-2, full_tolerance = 1e-12;
/// On another mesh or grid the secant method starts with this share of the step, and may go so many steps away.
constexpr double first_secant = 0.02, farthest_share = 6;
constexpr int most_secant_steps = 12;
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

/// The cycles on the planes across the line between two orbits.
class Chord {
 public:
  Chord(CycleFamily family, const Orbit& from, const Orbit& to, double key_unit)
      : family_(std::move(family)),
        metric_(family_.chart.metric(to, key_unit)),
        from_(from.on_mesh(to.mesh)),
        change_(to.plus(-1, from_)),
        normal_(change_.times(1 / metric_.norm(change_))) {}

  [[nodiscard]] Orbit at(double share) const {
    return correct(family_, from_.plus(share, change_), {metric_, &normal_}).orbit;
  }
  [[nodiscard]] LinearisedOrbit linearised(const Orbit& orbit) const { return {family_, orbit, false}; }
  [[nodiscard]] double span() const { return std::abs(change_.value); }
  [[nodiscard]] Index cells() const { return family_.cells; }

  /// Where the key has this value between two shares, at which it is on either side.
  [[nodiscard]] std::pair<double, Orbit> at_value(double value, std::array<double, 2> shares,
                                                  std::array<double, 2> values) const {
    const auto bracket = [&](double tolerance) {
      return narrow_bracket([&](double share) { return at(share).value - value; }, shares[0], shares[1],
                            values[0] - value, values[1] - value, tolerance);
    };
    const auto [low, high] = bracket(rough_tolerance);
    double share = (low + high) / 2;
    Orbit orbit = at(share);
    try {
      Orbit guess = orbit;
      guess.value = value;
      Orbit found = correct(family_, guess, {metric_}).orbit;
      if (metric_.norm(found.plus(-1, orbit)) <= 2 * rough_tolerance * share * metric_.norm(change_))
        return {share, found};
    } catch (const Error& error) {
      if (error.status() != Status::numerical_failure) throw;
    }
    share = bracket(full_tolerance).second;  // the branch is all but vertical
    orbit = at(share);
    orbit.value = value;
    return {share, orbit};
  }

  [[nodiscard]] Chord on_finer_mesh() const {
    return {family_, from_, from_.plus(1, change_).on_mesh(halved(from_.mesh)), metric_.key_unit};
  }

  [[nodiscard]] Chord on_grid(Index cells) const {
    const Specification specification = family_.at(from_.value);
    const Team alone(MPI_COMM_SELF);
    Problem source(alone, specification, specification.domain.grid.with_cells({family_.cells, 1, 1}));
    Problem target(alone, specification, specification.domain.grid.with_cells({cells, 1, 1}));
    const System here(source), there(target);
    const auto densities_there = [&](std::span<const double> unknowns) {
      Fields packed = here.make_state(), owned = source.make_fields();
      here.from_vector(family_.chart.densities(unknowns), packed);
      here.unpack(packed, owned);
      packed = there.pack(interpolate(source, owned, target));
      there.confine(packed);
      std::vector<double> densities = there.make_vector();
      there.to_vector(packed, densities);
      return densities;
    };
    const CycleFamily other{family_.at, family_.low, family_.high, cells,
                            Chart(specification, densities_there(from_.mean()))};
    const auto moved = [&](const Orbit& orbit) {
      Orbit result(*orbit.scheme, orbit.mesh,
                   [&](double phase) { return other.chart.unknowns(densities_there(orbit.at(phase))); });
      result.log_period = orbit.log_period;
      result.value = orbit.value;
      return result;
    };
    // Interpolation can break a symmetry, which Newton's method cannot mend next to a branch point.
    const Chord rough(other, moved(from_), moved(from_.plus(1, change_)), metric_.key_unit);
    return {other, rough.at(0), rough.at(1), metric_.key_unit};
  }

 private:
  CycleFamily family_;
  OrbitMetric metric_;
  Orbit from_, change_, normal_;
};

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

  CycleEvent locate(const Stretch& stretch, const Test& test, bool is_ripple) {
    // Shares are counted from -1, so that the tolerance is absolute.
    const auto [low, high] =
        narrow_bracket([&](double place) { return test(cycle_on(chord_, place - 1)).real(); }, 1 + stretch.low,
                       1 + stretch.high, test(stretch.from).real(), test(stretch.to).real(), tolerance_);
    CycleEvent event{(low + high) / 2 - 1, {}};
    event.cycle = cycle_on(chord_, event.share);
    event.cycle.point.stable = is_stable(event.cycle, 2 * std::abs(test(event.cycle).real()) + tolerance_);
    event.special = describe(event.cycle, stretch, test, is_ripple);
    const Estimate place =
        continuous_place(event, stretch, test, is_ripple ? event.cycle.ripple.value_or(RippleGrowth()).error : 0);
    event.special->value = place.value;
    event.special->error = place.error;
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

  /// The same crossing on another mesh or grid, or NaN.
  [[nodiscard]] double place_on(const std::function<Chord()>& make_chord, const Test& test, double share,
                                double move) const {
    try {
      const Chord chord = make_chord();
      double last = test(cycle_on(chord, share)).real();
      for (int k = 0; k < most_secant_steps && std::abs(share + move - 0.5) < farthest_share; ++k) {
        const Cycle cycle = cycle_on(chord, share += move);
        const double growth = test(cycle).real();
        move = std::clamp(move * growth / (std::exchange(last, growth) - growth), -1.0, 1.0);
        if (std::abs(move) <= tolerance_) return cycle.orbit.value;
      }
    } catch (const Error&) {  // also where the crossing moves to a value at which the experiment is not valid
      return NAN;
    }
    return NAN;
  }

  [[nodiscard]] Estimate continuous_place(const CycleEvent& event, const Stretch& stretch, const Test& test,
                                          double test_error) const {
    const double own = event.cycle.orbit.value;
    const double rise = std::abs(test(stretch.to).real() - test(stretch.from).real());
    const double slope = rise / (stretch.high - stretch.low);
    const double first_move = first_secant * (stretch.high - stretch.low) / std::max(rise * rise, 1.0);
    const double in_time = place_on([&] { return chord_.on_finer_mesh(); }, test, event.share, first_move) - own;
    const double noise = 4 * tolerance_ * chord_.span() + value_rounding * std::abs(own);
    Estimate place{own, own, noise, {}};
    if (const Index cells = chord_.cells(); cells > 0) {
      const auto on = [&](Index others) {
        return place_on([&] { return chord_.on_grid(others); }, test, event.share, first_move);
      };
      const Regularity regularity =
          chord_.linearised(event.cycle.orbit).equations().specification().has_uniform_states() ? Regularity::smooth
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
    place.error += std::abs(in_time) + test_error / slope * chord_.span();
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
