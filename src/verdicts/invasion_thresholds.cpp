// Where an invasion rate changes sign, in a habitat without uniform steady states.
#include <fmt/core.h>

#include "verdicts/family_grids.hpp"
#include "verdicts/invasion.hpp"

namespace ecotone {
namespace {

constexpr std::size_t ranked_patches = 8;
constexpr double tolerance = 1e-9;
/// A rate jumps at a resident's fold, and the residents' solver finds their states only to about this near it.
constexpr double fold_tolerance = 1e-5;
/// The verdicts on either side are read this far from a crossing, relative to its value and to the range.
constexpr double offset_of_value = 1e-5, offset_of_range = 1e-9;
/// A coarse grid settles a sign only if the rate is this many times its change from the grid before.
constexpr double sign_margin = 3;

/// Patches appear and merge as a key varies, so each rate is ranked: the best patch's, the next best, and so on.
/// Among a resident's states, the one that is hardest to invade counts.
class InvasionView {
 public:
  InvasionView(const FamilyGrids& grids, double value, std::size_t level) : member_(grids, value, level) {
    std::map<std::string, std::vector<std::pair<double, std::size_t>>> rates;
    for (std::size_t k = 0; k < patches(); ++k) {
      const System patch = member_.patch(k);
      populations_.push_back(populations_on(patch));
      trials_.push_back(invasion_trials(patch, populations_.back()));
      for (const auto& [pairing, rate] : least_rates(trials_.back())) rates[pairing].emplace_back(rate, k);
    }
    for (auto& [pairing, list] : rates) {
      std::sort(list.rbegin(), list.rend());
      for (int rank = 0; rank < std::min<Index>(std::ssize(list), ranked_patches); ++rank) {
        const TestFunction function{TestFunction::Test::invasion_rate, pairing, rank};
        std::tie(sample[function], patch_of_[function]) = list[rank];
      }
    }
  }

  [[nodiscard]] std::size_t patches() const { return member_.patches.size(); }

  [[nodiscard]] Permanence verdict(const TestFunction& function) {
    if (!patch_of_.contains(function)) return {};
    const std::size_t k = patch_of_.at(function);
    return verdict_on_grid(member_.patch(k), populations_[k], trials_[k]);
  }

  Sample sample;

 private:
  static std::map<std::string, double> least_rates(const Trials& trials) {
    std::map<std::string, double> least;
    for (const Trial& trial : trials.list) {
      if (std::isnan(trial.rate) || trial.background == Trial::Background::envelope) continue;
      double& rate = least.try_emplace(invasion_name(trial.invasion), trial.rate).first->second;
      rate = std::min(rate, trial.rate);
    }
    return least;
  }

  FamilyGrids::Member member_;
  std::vector<Populations> populations_;
  std::vector<Trials> trials_;
  std::map<TestFunction, std::size_t> patch_of_;
};

/// The finest grid's signs, from the two coarser grids wherever those settle them.
Sample resolved_sample(const FamilyGrids& grids, double value) {
  const InvasionView coarse(grids, value, 0), middle(grids, value, 1);
  const auto is_settled = [&](const auto& entry) {
    const auto other = coarse.sample.find(entry.first);
    return other != coarse.sample.end() &&
           std::abs(entry.second) > sign_margin * std::abs(entry.second - other->second);
  };
  const bool is_shaped = grids.family().at(value).domain.inside.has_value();
  if (std::ranges::all_of(middle.sample, is_settled) &&
      (!is_shaped || FamilyGrids::Member(grids, value, GridPlan::finest).patches.size() == middle.patches()))
    return middle.sample;
  return InvasionView(grids, value, GridPlan::finest).sample;
}

std::string title_of(const TestFunction& function) {
  return function.number == 0 ? function.subject
                              : fmt::format("{} in the patch that ranks {}", function.subject, function.number + 1);
}

void add_crossing(const FamilyGrids& grids, const LevelProbe& probe, const Crossing& crossing, Thresholds& result) {
  const Family& family = grids.family();
  const TestFunction& function = crossing.function;
  const double offset = offset_of_value * std::abs(crossing.low) + offset_of_range * (family.high - family.low);
  InvasionView below(grids, std::max(crossing.low - offset, family.low), GridPlan::finest),
      above(grids, std::min(crossing.high + offset, family.high), GridPlan::finest);
  if (below.patches() != above.patches()) {  // the rate jumps, at a place that the grid decides
    const std::string note = fmt::format("near {:.3g} the grid's {} patches become {}, and their rates jump",
                                         crossing.low, below.patches(), above.patches());
    if (std::ranges::count(result.notes, note) == 0) result.notes.push_back(note);
    return;
  }
  const Permanence before = below.verdict(function), after = above.verdict(function);
  const auto states_in = [&](const Permanence& side) {
    return std::ranges::count(side.invasions, function.subject, invasion_name);
  };
  // Without its resident, a rate only stands in for the one into the empty habitat.
  if (states_in(before) == 0 && states_in(after) == 0) return;
  const bool is_at_fold = states_in(before) != states_in(after);
  const auto place =
      grids.locate(probe, crossing, GridPlan::finest, is_at_fold ? fold_tolerance : tolerance, result.notes);
  if (!place) return;
  Threshold threshold = invasion_threshold(title_of(function), before, after);
  threshold.value = place->value;
  threshold.error = place->error;
  result.thresholds.push_back(threshold);
}

}  // namespace

void add_invasion_thresholds(const Family& family, Thresholds& result) {
  const FamilyGrids grids(family, Effort::scalar);
  const LevelProbe probe = [&](double value, std::size_t level) { return InvasionView(grids, value, level).sample; };
  const Probe resolved = [&](double value) { return resolved_sample(grids, value); };
  for (const Crossing& crossing : find_crossings(resolved, grids.points(), tolerance, 1))
    add_crossing(grids, probe, crossing, result);
}

}  // namespace ecotone
