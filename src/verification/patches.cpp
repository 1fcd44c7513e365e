#include "verification/patches.hpp"

#include <fmt/core.h>

#include <map>

#include "solvers/patchwise.hpp"
#include "verdicts/invasion_trials.hpp"
#include "verdicts/permanence.hpp"
#include "verification/long_run.hpp"
#include "verification/verify_invasions.hpp"

namespace ecotone {
namespace {

using Verdict = Permanence::Verdict;

/// On a patch of a few cells the grid's bias could hide a wrong rate, so it is refined: until the bias is this share of
/// each rate, or as far as the next two allow.
constexpr double tolerated_bias = 0.02;
constexpr Index most_refinement = 8, most_refined_cells = 400;
/// Means that differ by less than this share are one prediction, written twice.
constexpr double same_means_within = 1e-6;

/// What the runs on one patch show.
struct Findings {
  Verification own;
  std::vector<std::pair<std::size_t, Check>> rates;  ///< of the habitat as a whole, by their place in its list
  Checks others;                                     ///< for the habitat as a whole
};

[[maybe_unused]] auto members_of(Findings& one) { return std::tie(one.own, one.rates, one.others); }

bool is_same(const Invasion& a, const Invasion& b) {
  return has_same_species(a, b) && a.resident_mean == b.resident_mean && a.sigma && b.sigma &&
         a.sigma->value == b.sigma->value;
}

/// For each rate of the habitat as a whole, the first patch that has it.
std::vector<std::size_t> sources_of_rates(const Analysis& analysis) {
  std::vector<std::size_t> sources;
  for (const Invasion& best : analysis.permanence.invasions) {
    const auto found = std::ranges::find_if(analysis.patches, [&](const Patch& patch) {
      return std::ranges::any_of(patch.permanence.invasions, [&](const Invasion& one) { return is_same(one, best); });
    });
    sources.push_back(found - analysis.patches.begin());
  }
  return sources;
}

/// The patch that the habitat's own `steady_state` speaks of.
std::size_t source_of_steady_state(const Analysis& analysis) {
  const auto found = std::ranges::find_if(analysis.patches, [&](const Patch& patch) {
    return analysis.steady_state && patch.steady_state && patch.steady_state->mean == analysis.steady_state->mean;
  });
  if (found != analysis.patches.end()) return found - analysis.patches.begin();
  const auto permanent = std::ranges::find(analysis.patches, Verdict::permanent,
                                           [](const Patch& patch) { return patch.permanence.verdict; });
  return permanent != analysis.patches.end() ? permanent - analysis.patches.begin() : 0;
}

bool is_same(const std::optional<SteadyState>& a, const std::optional<SteadyState>& b) {
  if (!a || !b) return !a && !b;
  return a->stability == b->stability && std::ranges::equal(a->mean, b->mean, [](double one, double other) {
           return std::abs(one - other) <= same_means_within * std::abs(other);
         });
}

Index refinement_for(const Specification& specification, const Patch& patch, const PatchSite& site) {
  if (specification.time.step) return 1;  // it may be too long for a finer grid
  Index factor = 1;
  const auto is_biased = [&](const Invasion& one) {
    return one.sigma && std::abs(one.sigma->grid - one.sigma->value) >
                            tolerated_bias * static_cast<double>(factor) * std::abs(one.sigma->value);
  };
  for (Index cells = site.cells << specification.domain.grid.dimension;
       factor < most_refinement && cells <= most_refined_cells &&
       std::ranges::any_of(patch.permanence.invasions, is_biased);
       cells <<= specification.domain.grid.dimension)
    factor *= 2;
  return factor;
}

/// A finer grid than the experiment's has a bias of its own, which need not be smaller. It may divide the patch, and
/// then the best part counts.
void take_biases_from(Problem& problem, Predictions& predictions) {
  std::vector<Invasion>& computed = predictions.computed.permanence.invasions;
  std::vector<double> rates(computed.size(), std::nan(""));
  for (const Region& region : find_patches(problem.habitat())) {
    const System part = System(problem).restricted(region);
    const Trials trials = invasion_trials(part, populations_on(part));
    for (std::size_t k = 0; k < rates.size(); ++k) {
      Trial sought;
      sought.invasion = computed[k];
      if (const Trial* same = counterpart(sought, trials)) rates[k] = std::fmax(rates[k], same->rate);
    }
  }
  for (std::size_t k = 0; k < rates.size(); ++k) {
    auto &own = computed[k].sigma, &claimed = predictions.predicted.permanence.invasions[k].sigma;
    if (own && claimed) claimed->grid = rates[k] + claimed->value - own->value;
    if (own) own->grid = rates[k];
  }
}

/// Where a long run is too short, the invasions may still tell. A state of the residents that nobody enters traps what
/// comes near it. If there is none, two populations persist.
std::optional<bool> persistence_by_invasions(const Predictions& predictions, const std::vector<RateTest>& tests) {
  const auto& invasions = predictions.computed.permanence.invasions;
  if (tests.empty() || !predictions.grid_keeps_signs()) return {};
  bool all_are_entered = tests.size() == invasions.size();
  for (const RateTest& test : tests) {
    const auto meets_same_state = [&](const Invasion& one) {
      return one.residents == test.invasion().residents && one.resident_mean == test.invasion().resident_mean;
    };
    const auto count = [&](bool grows) {
      return std::ranges::count_if(
          tests, [&](const RateTest& other) { return meets_same_state(other.invasion()) && other.grows() == grows; });
    };
    const auto absent = std::ssize(populations_of(predictions.specification)) - std::ssize(test.invasion().residents);
    if (count(false) == absent) return false;
    all_are_entered = all_are_entered && count(true) > 0;
  }
  // The runs cannot show that the analysis has listed every state, so its verdict must say that it has.
  if (all_are_entered && populations_of(predictions.specification).size() <= 2 &&
      predictions.computed.permanence.verdict == Verdict::permanent)
    return true;
  return {};
}

void settle_persistence(const Predictions& predictions, const std::vector<RateTest>& tests, Checks& checks) {
  const auto open = std::ranges::find(checks, persistence_title, &Check::name);
  if (open == checks.end() || open->detail != too_short) return;
  const std::optional<bool> persists = persistence_by_invasions(predictions, tests);
  if (!persists) return;
  *open = compare(persistence_title, open->predicted == 1, *persists);
  open->detail = *persists ? "the long run had not settled, but a trace of a missing species grows in every state"
                           : "the long run had not settled, but a trace of a missing species dies away";
}

class PatchTests {
 public:
  PatchTests(const Predictions& whole, const std::vector<PatchSite>& sites)
      : whole_(whole),
        sites_(sites),
        speaks_for_whole_(!whole.specification.has_uniform_states()),
        rate_sources_(sources_of_rates(whole.computed)),
        steady_source_(source_of_steady_state(whole.computed)) {}

  [[nodiscard]] Findings run(const Team& team, std::size_t patch) const {
    Specification part = isolated(whole_.specification, sites_[patch]);
    const Index refinement = refinement_for(part, whole_.computed.patches[patch], sites_[patch]);
    for (int axis = 0; axis < part.domain.grid.dimension; ++axis) part.domain.grid.cells[axis] *= refinement;
    Predictions predictions(whole_, patch, part);
    if (speaks_for_whole_) predictions.theory.bounds = whole_.theory.bounds;
    Problem problem(team, part);
    if (refinement > 1) take_biases_from(problem, predictions);

    Findings findings;
    Checks& checks = findings.own.checks;
    std::vector<RateTest> tests;
    attempt([&] { test_rates(predictions, problem, patch, tests, findings); }, findings.own);
    attempt([&] { check_long_run(predictions, problem, checks); }, findings.own);
    settle_persistence(predictions, tests, checks);
    std::ranges::copy_if(checks, std::back_inserter(findings.others), is_bound);
    std::erase_if(checks, [](const Check& one) { return is_bound(one) && one.status != Check::Status::disagrees; });
    if (speaks_for_whole_ && patch == steady_source_)
      attempt([&] { test_states_of_whole(predictions, problem, findings.others); }, findings.own);
    return findings;
  }

 private:
  void test_rates(const Predictions& predictions, Problem& problem, std::size_t patch, std::vector<RateTest>& tests,
                  Findings& findings) const {
    for (std::size_t k = 0; k < predictions.computed.permanence.invasions.size(); ++k) {
      const Invasion& invasion = predictions.computed.permanence.invasions[k];
      const auto& sigma = predictions.predicted.permanence.invasions[k].sigma;
      if (!sigma) continue;
      const RateTest& test = tests.emplace_back(predictions, problem, invasion, sigma->value);
      findings.own.checks.push_back(test.check(*sigma));
      for (std::size_t best = 0; speaks_for_whole_ && best < rate_sources_.size(); ++best) {
        const auto& claimed = whole_.predicted.permanence.invasions[best].sigma;
        if (claimed && rate_sources_[best] == patch && is_same(invasion, whole_.computed.permanence.invasions[best]))
          findings.rates.emplace_back(
              best, test.check({claimed->value, claimed->value + sigma->grid - sigma->value, claimed->error, {}}));
      }
    }
  }

  /// A steady state or a pattern that is claimed for the habitat, beyond what is claimed for this patch.
  void test_states_of_whole(Predictions predictions, Problem& problem, Checks& checks) const {
    const bool is_repeated = is_same(whole_.predicted.steady_state, predictions.predicted.steady_state);
    predictions.predicted.steady_state = is_repeated ? std::nullopt : whole_.predicted.steady_state;
    if (!predictions.computed.steady_state) predictions.computed.steady_state = whole_.computed.steady_state;
    predictions.predicted.turing = whole_.predicted.turing;
    if (!predictions.predicted.steady_state && predictions.predicted.turing.verdict != Turing::Verdict::unstable)
      return;
    predictions.predicted.permanence.verdict = Verdict::not_applicable;
    predictions.theory = {};
    check_long_run(predictions, problem, checks);
  }

  const Predictions& whole_;
  const std::vector<PatchSite>& sites_;
  bool speaks_for_whole_;
  std::vector<std::size_t> rate_sources_;
  std::size_t steady_source_;
};

/// The habitat is permanent if any patch is.
std::optional<Check> persistence_of_whole(Verdict verdict, const std::vector<Findings>& patches) {
  if (verdict != Verdict::permanent && verdict != Verdict::not_permanent) return {};
  const auto count = [&](double observed) {
    return std::ranges::count_if(patches, [&](const Findings& patch) {
      const auto found = std::ranges::find(patch.own.checks, persistence_title, &Check::name);
      return found != patch.own.checks.end() && found->observed == observed;
    });
  };
  const auto keeping = count(1), unknown = std::ssize(patches) - keeping - count(0);
  const bool is_permanent = verdict == Verdict::permanent;
  if (keeping == 0 && unknown > 0) {
    return inconclusive(
        persistence_title, is_permanent ? 1 : 0,
        fmt::format("no patch was seen to keep every species, but the runs on {} cannot tell", unknown));
  }
  Check check = compare(persistence_title, is_permanent, keeping > 0);
  check.detail = fmt::format("{} of the {} patches kept every species", keeping, patches.size());
  return check;
}

/// Of checks with one name, the habitat's is the worst: by its status, and then by how high the run went.
void add_worst(const Check& check, Checks& checks) {
  const auto severity = [](const Check& one) {
    return std::tuple(one.status == Check::Status::disagrees, one.status == Check::Status::inconclusive, one.observed);
  };
  const auto known = std::ranges::find(checks, check.name, &Check::name);
  if (known == checks.end()) return checks.push_back(check);
  if (severity(check) > severity(*known)) *known = check;
}

void add_checks_of_whole(const Predictions& predictions, const std::vector<Findings>& patches, Checks& checks) {
  std::map<std::size_t, Check> rates;
  for (const Findings& patch : patches) rates.insert(patch.rates.begin(), patch.rates.end());
  const auto& invasions = predictions.predicted.permanence.invasions;
  for (std::size_t k = 0; k < invasions.size(); ++k) {
    if (const auto& sigma = invasions[k].sigma) {
      checks.push_back(rates.contains(k) ? rates[k]
                                         : inconclusive("rate of " + invasion_name(invasions[k]), sigma->value,
                                                        "no run on a patch measured it"));
    }
  }
  if (auto check = persistence_of_whole(predictions.predicted.permanence.verdict, patches)) checks.push_back(*check);
  for (const Findings& patch : patches) {
    for (const Check& check : patch.others) add_worst(check, checks);
  }
}

}  // namespace

void check_patches(const Predictions& predictions, const Team& team, Verification& result) {
  const std::vector<PatchSite> sites = survey_patches(team, predictions.specification);
  if (sites.size() != predictions.computed.patches.size()) {
    return result.checks.push_back(
        inconclusive(persistence_title, {},
                     fmt::format("the analysis has {} patches, and the experiment's grid shows {}; use more cells",
                                 predictions.computed.patches.size(), sites.size())));
  }
  const PatchTests tests(predictions, sites);
  std::vector<Findings> patches =
      map_patches<Findings>(team, sites, [&](const Team& ranks, std::size_t patch) { return tests.run(ranks, patch); });
  if (!predictions.specification.has_uniform_states()) {
    add_checks_of_whole(predictions, patches, result.checks);
    attempt([&] { check_reactions_alone(predictions, team, result.checks); }, result);
  }
  for (std::size_t k = 0; k < patches.size(); ++k) {
    if (patches[k].own.status != Status::done) result.status = patches[k].own.status;
    for (Check& check : patches[k].own.checks) result.checks.emplace_back(std::move(check)).patch = k + 1;
  }
}

}  // namespace ecotone
