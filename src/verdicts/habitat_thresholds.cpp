#include <fmt/core.h>

#include "verdicts/analyze.hpp"
#include "verdicts/coexistence.hpp"
#include "verdicts/invasion.hpp"
#include "verdicts/threshold.hpp"

namespace ecotone {
namespace {

using Kind = Threshold::Kind;
using LevelProbe = std::function<Sample(double, int)>;

constexpr std::size_t ranked_patches = 8;

/// One value of the key on one grid of the ladder.
struct Level {
  Level(const Family& family, double value, int level, Effort effort)
      : specification(family.at(value)),
        problem(family.team, specification, ladder_grids(specification, effort).at(level), false),
        patches(find_patches(problem.habitat())) {}
  Specification specification;
  Problem problem;
  std::vector<Region> patches;
};

std::vector<double> habitat_points(const Family& family) {
  const bool is_line = family.at(family.high).domain.grid.dimension == 1;
  return scan_points(family.low, family.high, is_line ? 40 : 12, is_line ? 8 : 4, 5);
}

/// Finds a crossing of one level on the other two, and extrapolates its place.
std::optional<Estimate> locate(const Family& family, const LevelProbe& probe, const Crossing& crossing, int found_on,
                               double tolerance) {
  std::array<double, 3> places{std::nan(""), std::nan(""), std::nan("")};
  places.at(found_on) = (crossing.low + crossing.high) / 2;
  for (const int level : {0, 1, 2}) {
    if (level == found_on) continue;
    const bool has_trend = level == 2 && !std::isnan(places[0] + places[1]);
    const double trend = has_trend ? (places[1] - places[0]) / 4 : 0,
                 start = (has_trend ? places[1] : places.at(found_on)) + trend;
    const double step = std::max(has_trend ? 0.05 * std::abs(trend) : 1e-3 * (crossing.reach_high - crossing.reach_low),
                                 3 * tolerance * std::abs(start));
    const Probe within_range = [&](double value) { return probe(std::clamp(value, family.low, family.high), level); };
    if (const auto found =
            follow_crossing(within_range, crossing, start, start + step < family.high ? step : -step, tolerance))
      places.at(level) = (found->low + found->high) / 2;
  }
  if (std::isnan(places[2])) return {};
  Estimate estimate = extrapolate(places, is_smooth(family.at(family.high)), 2 * tolerance * std::abs(places[2]));
  estimate.error = std::min(estimate.error, crossing.reach_high - crossing.reach_low);
  return estimate;
}

void note_lost(const Crossing& crossing, Thresholds& result) {
  result.notes.push_back(fmt::format(
      "a change near {:.5g} shows on a coarse grid and not on the finest; use more cells, or a wider range, to be sure",
      crossing.low));
}

/// A patch's verdict, by the signs on one grid.
Permanence verdict_on_grid(const Specification& specification, const std::vector<Trial>& trials) {
  Permanence permanence;
  for (const Trial& trial : trials) {
    if (!trial.settled || std::isnan(trial.rate)) continue;
    permanence.invasions.push_back(trial.invasion);
    permanence.invasions.back().sigma = Estimate{trial.rate, trial.rate, 0, {}};
    if (trial.invasion.residents.size() == 1) permanence.residents.push_back({trial.invasion.residents[0]});
  }
  decide_permanence(specification, permanence, false);
  return permanence;
}

/// Patches appear and merge as a key varies, so each rate is ranked: the best patch's, the next best, and so on.
class InvasionView {
 public:
  InvasionView(const Family& family, double value, int level, Effort effort) {
    Level grid(family, value, level, effort);
    std::map<std::string, std::vector<std::pair<double, std::size_t>>> rates;
    std::vector<Permanence> by_patch;
    patches = grid.patches.size();
    for (const Region& patch : grid.patches) {
      const auto trials = invasion_trials(grid.problem, patch);
      for (const Trial& trial : trials) {
        if (!std::isnan(trial.rate)) rates[invasion_name(trial.invasion)].emplace_back(trial.rate, by_patch.size());
      }
      by_patch.push_back(verdict_on_grid(grid.specification, trials));
    }
    for (auto& [invasion, list] : rates) {
      std::sort(list.rbegin(), list.rend());
      for (std::size_t rank = 0; rank < std::min(list.size(), ranked_patches); ++rank) {
        const std::string indicator =
            rank == 0 ? invasion : fmt::format("{} in the patch that ranks {}", invasion, rank + 1);
        sample.indicators[indicator] = list[rank].first;
        verdicts[indicator] = by_patch[list[rank].second];
      }
    }
  }

  Sample sample;
  std::map<std::string, Permanence> verdicts;
  std::size_t patches = 0;
};

/// Follows the coexistence state of the largest patch, starting each solve from the nearest state found so far.
class Continuation {
 public:
  explicit Continuation(const Family& family) : family_(family) {}

  Sample operator()(double value, int level) {
    auto grid = std::make_unique<Level>(family_, value, level, Effort::coupled);
    auto& known = states_.at(level);
    std::optional<Fields> guess = nearest(level, value);
    if (!guess && level > 0) {
      if (const auto coarse = nearest(level - 1, value))
        guess = interpolate(Level(family_, value, level - 1, Effort::coupled).problem, *coarse, grid->problem);
    }
    std::optional<Coexistence> found;
    if (!grid->patches.empty() && can_coexist(*grid)) {
      try {
        found = find_coexistence(grid->problem, grid->patches[0], guess ? &*guess : nullptr);
      } catch (const Error& error) {
        if (error.status() != Status::numerical_failure) throw;
        caveat = fmt::format("at {:.6g}, {}", value, error.what());
      }
    }
    if (!found) return {"none", {}};
    Sample sample{"found", {}};
    if (!found->eigenvalues.empty() && found->eigenvalues.back().real() > 0) {
      caveat = fmt::format(
          "at {:.6g} all {} eigenvalues that are followed are unstable, so bifurcations of further ones are not listed",
          value, found->eigenvalues.size());
    }
    int pairs = 0, reals = 0;
    for (const auto& eigenvalue : found->eigenvalues) {
      if (eigenvalue.imag() > 0) sample.indicators[fmt::format("hopf{}", ++pairs)] = eigenvalue.real();
      if (eigenvalue.imag() == 0 && reals++ == 0) sample.indicators["zero"] = eigenvalue.real();
    }
    known[value] = std::move(*found);
    return sample;
  }

  [[nodiscard]] const Coexistence* closest(int level, double value) const {
    const auto& known = states_.at(level);
    const auto best =
        std::ranges::min_element(known, {}, [&](const auto& entry) { return std::abs(entry.first - value); });
    return best != known.end() ? &best->second : nullptr;
  }

  std::string caveat;

 private:
  [[nodiscard]] std::optional<Fields> nearest(int level, double value) const {
    const Coexistence* state = closest(level, value);
    return state != nullptr ? std::optional(state->state) : std::nullopt;
  }

  /// Saves a fruitless search where a built-in predator cannot invade.
  static bool can_coexist(Level& grid) {
    if (!grid.specification.kinetics.model->rules_out_allee_effect()) return true;
    const Words dying = verdict_on_grid(grid.specification, invasion_trials(grid.problem, grid.patches[0])).dies_out;
    return std::count(dying.begin(), dying.end(), "predator") == 0;
  }

  const Family& family_;
  std::array<std::map<double, Coexistence>, 3> states_;
};

/// Whether a real eigenvalue is near zero beside the others, as it is at a fold and where a species fades out.
bool is_critical(const Coexistence& state) {
  double size = 0, least = HUGE_VAL;
  for (const auto& value : state.eigenvalues)
    size = std::max(size, std::abs(value)), least = std::min(least, std::abs(value));
  return least < 0.05 * size;
}

}  // namespace

void add_invasion_thresholds(const Family& family, Thresholds& result) {
  const Specification typical = family.at(family.high);
  const Effort effort = invasion_effort(typical);
  const auto grids = ladder_grids(typical, effort);
  require_memory(family.team, typical.domain, 900 * grids[2].count());
  const int level = grids[0].count() >= 4000 || typical.domain.grid.dimension == 1 ? 0 : 1;
  const LevelProbe probe = [&](double value, int on) { return InvasionView(family, value, on, effort).sample; };
  const auto points = habitat_points(family);
  auto crossings = find_crossings([&](double value) { return probe(value, level); }, points, 1e-9, 1);
  const std::size_t seen_on_coarse_grid = crossings.size();
  for (const auto& [end, inner] :
       {std::pair(points[0], points[1]), std::pair(points.back(), points.end()[-2])}) {  // one just inside the range
    Sample coarse = probe(end, level);
    for (const auto& [indicator, rate] : probe(end, 2).indicators) {
      if (rate * coarse.indicators[indicator] < 0)
        crossings.push_back({indicator, end, end, std::min(end, inner), std::max(end, inner)});
    }
  }

  for (std::size_t k = 0; k < crossings.size(); ++k) {
    Crossing crossing = crossings[k];
    const bool is_on_finest = k >= seen_on_coarse_grid;
    if (is_on_finest) {
      const double inwards = (crossing.low == family.low ? 1e-3 : -1e-3) * (crossing.reach_high - crossing.reach_low);
      const auto found =
          follow_crossing([&](double value) { return probe(std::clamp(value, family.low, family.high), 2); }, crossing,
                          crossing.low, inwards, 1e-9);
      if (!found) continue;
      crossing = *found;
    }
    const int found_on = is_on_finest ? 2 : level;
    const double offset = 1e-5 * std::abs(crossing.low) + 1e-9 * (family.high - family.low);
    InvasionView below(family, std::max(crossing.low - offset, family.low), found_on, effort),
        above(family, std::min(crossing.high + offset, family.high), found_on, effort);
    if (below.patches != above.patches) {  // the rate jumps, at a place that the grid decides
      const std::string note = fmt::format("near {:.3g} the grid's {} patches become {}, and their rates jump",
                                           crossing.low, below.patches, above.patches);
      if (std::ranges::count(result.notes, note) == 0) result.notes.push_back(note);
      continue;
    }
    // Without its resident, a rate only stands in for the one into the empty habitat.
    const auto is_real = [&](const Invasion& one) { return crossing.indicator.starts_with(invasion_name(one)); };
    if (std::ranges::none_of(below.verdicts[crossing.indicator].invasions, is_real) &&
        std::ranges::none_of(above.verdicts[crossing.indicator].invasions, is_real))
      continue;
    Threshold threshold =
        invasion_threshold(crossing.indicator, below.verdicts[crossing.indicator], above.verdicts[crossing.indicator]);
    const auto place = locate(family, probe, crossing, found_on, 1e-9);
    if (!place) {
      note_lost(crossing, result);
      continue;
    }
    threshold.value = place->value;
    threshold.error =
        is_on_finest ? std::min(place->error, 2 * std::abs(place->value - crossings[k].low) + offset) : place->error;
    result.thresholds.push_back(threshold);
  }
}

void add_steady_state_thresholds(const Family& family, Thresholds& result) {
  const bool is_line = family.at(family.high).domain.grid.dimension == 1;
  const double fold_tolerance = is_line ? 1e-7 : 1e-4;
  Continuation continuation(family);
  const LevelProbe probe = [&](double value, int level) { return continuation(value, level); };
  const auto points = habitat_points(family);
  for (auto point = points.rbegin(); point != points.rend() && is_line; ++point)
    probe(*point, 0);  // so that a state is met from both sides
  const std::vector<Threshold> invasions = result.thresholds;

  for (Crossing crossing : find_crossings([&](double value) { return probe(value, 0); }, points, 1e-8, 1e-3)) {
    const bool is_at_invasion = std::any_of(invasions.begin(), invasions.end(), [&](const Threshold& other) {
      return std::abs(other.value - crossing.low) < 0.01 * std::abs(other.value) + 20 * other.error;
    });
    const Coexistence* state = continuation.closest(0, crossing.low);
    Threshold threshold;
    if (crossing.indicator.starts_with("hopf")) {
      const auto pair = std::ranges::find_if(state->eigenvalues,
                                             [](const auto& one) { return std::abs(one.real()) < 1e-4 * one.imag(); });
      if (pair == state->eigenvalues.end()) continue;  // a jump between branches
      threshold.kind = Kind::hopf;
      const double beyond =
          probe(std::min(crossing.high + 1e-4 * (crossing.reach_high - crossing.reach_low), family.high), 0)
              .indicators[crossing.indicator];
      threshold.description = fmt::format("swings of period {:.5g} about the coexistence steady state grow {}",
                                          2 * std::acos(-1.0) / pair->imag(), beyond > 0 ? "above" : "below");
    } else if (is_at_invasion) {
      continue;
    } else if (!is_critical(*state)) {
      result.notes.push_back(fmt::format(
          "near {:.5g} the coexistence steady state could not be followed, so a bifurcation there may be missing",
          crossing.low));
      continue;
    } else {
      threshold.kind = crossing.indicator.empty() ? Kind::fold : Kind::branch;
      threshold.description =
          crossing.indicator.empty()
              ? "the coexistence steady state meets another and ends"
              : "a real eigenvalue of the coexistence steady state crosses zero, and patterned states branch off";
    }
    const double tolerance = crossing.indicator.empty() ? fold_tolerance : 1e-8;
    if (crossing.indicator.empty())
      crossing = follow_crossing([&](double value) { return probe(value, 0); }, crossing, crossing.low,
                                 crossing.high - crossing.low, tolerance)
                     .value_or(crossing);
    if (const auto place = locate(family, probe, crossing, 0, tolerance)) {
      result.thresholds.push_back({place->value, place->error, threshold.kind, threshold.description});
    } else {
      note_lost(crossing, result);
    }
  }
  if (!continuation.caveat.empty()) result.notes.push_back(continuation.caveat);
}

}  // namespace ecotone
