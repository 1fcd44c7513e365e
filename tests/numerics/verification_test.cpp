// Each check of `verify` agrees with a true prediction and disagrees with a false one.
#include <gmock/gmock.h>

#include "support/simulation.hpp"
#include "verification/verify.hpp"

namespace ecotone {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

/// The names of the checks, by status. A patch's own begin with its number.
struct Tally {
  Words agreeing, disagreeing, inconclusive;
};

Tally verified(const std::string& yaml, const std::string& predictions = "", const Overrides& overrides = {}) {
  const Specification specification = specify(experiment(yaml, overrides).document(), Purpose::verify);
  const Verification found = verify_predictions(Team(MPI_COMM_WORLD), specification, predictions);
  Tally tally;
  for (const Check& check : found.checks) {
    const bool agrees = check.status == Check::Status::agrees;
    (agrees ? tally.agreeing : (check.status == Check::Status::disagrees ? tally.disagreeing : tally.inconclusive))
        .push_back((check.patch ? fmt::format("{}: ", *check.patch) : "") + check.name);
  }
  EXPECT_EQ(found.status, tally.disagreeing.empty() ? Status::done : Status::disagreement);
  return tally;
}

void expect_borne_out(const Tally& tally, const std::string& name) {
  EXPECT_THAT(tally.agreeing, testing::Contains(name));
  EXPECT_THAT(tally.disagreeing, IsEmpty());
}

const std::string persistence = "persistence (1 yes, 0 no)", attraction = "the steady state attracts (1 yes, 0 no)";
const std::string permanent = R"({"permanence": {"verdict": "permanent", "dies_out": []}})";
const std::string not_permanent = R"({"permanence": {"verdict": "not-permanent"}})";

/// Rosenzweig and MacArthur's model behind walls that hardly leak. With K = 2 the equilibrium u = 1, v = 1 is stable,
/// and above K = 3 a cycle surrounds it.
const std::string enriched = R"yaml(
model: {name: custom, parameters: {K: 2}, reactions: {u: "u*(1 - u/K) - u*v/(1 + u)", v: "v*(u/(1 + u) - 0.5)"}}
domain: {size: [4], cells: [20]}
species: {u: {diffusion: 1, boundary: {beta: 1e-4}}, v: {diffusion: 1, boundary: {beta: 1e-4}}})yaml";

TEST(Verification, AFalseStabilityIsRefuted) {
  const std::string stable = R"({"steady_state": {"stability": "stable"}})",
                    unstable = R"({"steady_state": {"stability": "unstable"}})";
  expect_borne_out(verified(enriched, stable), "mean u at the stable steady state");
  EXPECT_THAT(verified(enriched, unstable).disagreeing, ElementsAre(attraction));
  const Overrides cycling{{"model.parameters.K", "4"}};
  expect_borne_out(verified(enriched, unstable, cycling), attraction);
  EXPECT_THAT(verified(enriched, stable, cycling).disagreeing, ElementsAre(attraction));
}

TEST(Verification, AFalseMeanIsRefuted) {
  const auto with_means = [](double u, double v) {
    return verified(enriched, fmt::format(R"({{"steady_state": {{"mean": {{"u": {}, "v": {}}}}}}})", u, v));
  };
  expect_borne_out(with_means(1, 1), "mean u at the stable steady state");
  EXPECT_THAT(with_means(1.05, 1).disagreeing, ElementsAre("mean u at the stable steady state"));
  EXPECT_THAT(with_means(1, 0.5).disagreeing, ElementsAre("mean v at the stable steady state"));
}

TEST(Verification, EitherOfTwoStableStatesIsBorneOutWhereverTheRunGoes) {
  const std::string bistable = R"yaml(
model: {name: custom, reactions: {u: "-u*(u - 1)*(u - 2)*(u - 3)", v: "v*(u - v)"}}
domain: {size: [2], cells: [10]}
species: {u: {diffusion: 1, boundary: {beta: 1e-4}, initial: 3}, v: {diffusion: 1, initial: 3}})yaml";
  const auto claim = [&](const char* stability, int level) {
    return verified(
        bistable,
        fmt::format(R"({{"steady_state": {{"stability": "{0}", "mean": {{"u": {1}, "v": {1}}}}}}})", stability, level));
  };
  for (const int level : {1, 3}) expect_borne_out(claim("stable", level), "mean u at the stable steady state");
  EXPECT_THAT(claim("unstable", 1).disagreeing, ElementsAre(attraction));
  EXPECT_THAT(claim("unstable", 2).disagreeing, IsEmpty());
}

TEST(Verification, AFalsePatternIsRefuted) {
  const std::string pattern = "a pattern forms (1 yes)", unstable = R"({"turing": {"verdict": "unstable"}})";
  const std::string even_start = leslie_gower_kinetics + R"yaml(
species: {prey: {diffusion: 1, initial: 0.2}, predator: {diffusion: 20, initial: 0.2}})yaml";
  for (const char* domain :
       {"{size: [50], cells: [100]}", "{size: [24, 24], cells: [24, 24], inside: x^2 + y^2 < 500}"}) {
    expect_borne_out(verified(even_start, unstable, {{"domain", domain}}), pattern);
    EXPECT_THAT(verified(even_start, unstable, {{"domain", domain}, {"species.predator.diffusion", "1.5"}}).disagreeing,
                testing::Contains(pattern));
  }
  // Four cells cannot hold the modes that grow, which says nothing against them.
  EXPECT_THAT(verified(even_start, unstable, {{"domain", "{size: [200], cells: [4]}"}}).disagreeing, IsEmpty());
}

TEST(Verification, AFalsePermanenceIsRefuted) {
  expect_borne_out(verified(enriched), persistence);
  EXPECT_THAT(verified(enriched, not_permanent).disagreeing, ElementsAre(persistence));
  const Overrides poor{{"model.parameters.K", "0.9"}};  // the predator needs u > 1
  expect_borne_out(verified(enriched, "", poor), persistence);
  EXPECT_THAT(verified(enriched, permanent, poor).disagreeing, ElementsAre(persistence));
}

/// Alone, the prey rests near u = 0.5 or 6.7, and the predator grows at 0.2 u - 0.5.
const std::string budworm = R"yaml(
model: {name: custom, reactions: {u: "0.45*u*(1 - u/10) - u^2/(1 + u^2) - u*v", v: "v*(0.2*u - 0.5 - v)"}}
domain: {size: [10], cells: [40]}
species:
  u: {diffusion: 1, boundary: {type: robin, beta: 0.001}, initial: 7}
  v: {diffusion: 1, boundary: {type: robin, beta: 0.001}, initial: 0.1})yaml";

TEST(Verification, EachStateOfAResidentIsInvadedInTurn) {
  for (const char* beta : {"0.001", "0"}) {
    const Overrides walls{{"species.u.boundary.beta", beta}, {"species.v.boundary.beta", beta}};
    const Tally tally = verified(budworm, "", walls);
    expect_borne_out(tally, persistence);
    EXPECT_EQ(
        std::ranges::count_if(tally.agreeing, [](auto& name) { return name.starts_with("rate of v invading u at"); }),
        2);

    const std::vector<Invasion> invasions = analyze(experiment(budworm, walls)).permanence.invasions;
    const Invasion& high = *std::ranges::max_element(invasions, {}, &Invasion::resident_mean);
    const auto claim = [&](double sigma, const std::string& mean) {
      return verified(
          budworm,
          fmt::format(R"({{"permanence": {{"invasions": [{{"species": "v", "residents": ["u"], "sigma": {}{}}}]}}}})",
                      sigma, mean),
          walls);
    };
    const std::string mean = fmt::format(R"(, "resident_mean": {:.3g})", high.resident_mean);
    EXPECT_THAT(claim(0.2 * high.resident_mean - 0.5, mean).disagreeing, IsEmpty());
    EXPECT_THAT(claim(-0.4, mean).disagreeing, ElementsAre(HasSubstr(fmt::format("{:.4g}", high.resident_mean))));
    EXPECT_THAT(refusal([&] { claim(-0.4, ""); }), HasSubstr("needs a 'resident_mean'"));
  }
}

TEST(Verification, ResidentsThatCollapseFromAnAlleeThresholdRefuteNothing) {
  const Tally tally = verified(R"yaml(
model: {name: custom, reactions: {u: "4*u*(1 - u)*(u - 0.27) - u*v", v: "v*(u - 0.77)"}}
domain: {size: [12], cells: [30]}
species: {u: {diffusion: 0.2}, v: {diffusion: 15, boundary: {beta: 0.03}}})yaml");
  expect_borne_out(tally, "rate of v invading u at a mean of 1");
  EXPECT_THAT(tally.inconclusive, testing::Contains("rate of v invading u at a mean of 0.27"));
}

/// The predator's rate where the prey has settled is 0.2/2 - 0.3.
const std::string hungry = R"yaml(
model: {name: beddington-deangelis, parameters: {A: 2, B: 1, C: 0.5, D: 0.3, E: 0.2}}
domain: {size: [10], cells: [50]}
species: {prey: {diffusion: 1, initial: 0.5}, predator: {diffusion: 1, initial: 0.2}})yaml";

TEST(Verification, ASupplyElsewhereOrAHarvestDoesNotSpoilARate) {
  const std::string rate = "rate of predator invading prey";
  const std::string wrong =
      R"({"permanence": {"invasions": [{"species": "predator", "residents": ["prey"], "sigma": -0.1}]}})";
  const Overrides island{{"domain.inside", "x < 3 or (6 < x < 9)"},
                         {"species.predator.boundary", "{all: neumann, x_min: {type: dirichlet, value: 0.1}}"}};
  const Overrides harvest{{"species.predator.boundary", "{all: neumann, x_min: {type: neumann, value: -0.01}}"}};
  for (const Overrides& overrides : {island, harvest}) {
    const Tally tally = verified(hungry, "", overrides);
    expect_borne_out(tally, rate);
    expect_borne_out(tally, persistence);
    EXPECT_THAT(verified(hungry, wrong, overrides).disagreeing, ElementsAre(rate));
  }
}

TEST(Verification, SpeciesOnDifferentPatchesAreNotPermanent) {
  const std::string apart = R"yaml(
model: {name: custom, reactions: {u: "u*(1 - u - if(x < 5, 0.5, 2)*v)", v: "v*(1 - v - if(x < 5, 2, 0.5)*u)"}}
domain: {size: [10], cells: [40], inside: "x < 4 or x > 7"}
species: {u: {diffusion: 1}, v: {diffusion: 1}})yaml";
  expect_borne_out(verified(apart), persistence);
  const Overrides mild{{"model.reactions.u", "u*(1 - u - 0.5*v)"}};  // both then live on the right
  EXPECT_THAT(verified(apart, not_permanent, mild).disagreeing, ElementsAre(persistence));
}

/// The predator lives on the first patch, the prey alone on the second, and nothing on the third, which is one cell.
const std::string islands = R"yaml(
model: {name: custom, reactions: {u: "u*(1 - u - v)", v: "v*(2*u - 1)"}}
domain: {size: [16], cells: [32], inside: "0.5 < x < 10.5 or 11.5 < x < 14 or 15 < x < 15.5"}
species: {u: {diffusion: 1, boundary: {type: robin, a: 1, b: 1}}, v: {diffusion: 1, boundary: {type: robin, a: 1, b: 1}}})yaml";

TEST(Verification, EachPatchIsBorneOut) {
  const Tally tally = verified(islands);
  EXPECT_THAT(tally.inconclusive, IsEmpty());
  for (const std::string& name :
       Words{persistence, "1: " + persistence, "2: " + persistence, "3: " + persistence, "rate of v invading u",
             "1: rate of v invading u", "2: rate of v invading u", "3: rate of u invading the empty habitat"})
    expect_borne_out(tally, name);
}

TEST(Verification, AFalseRateOnTheSmallestPatchIsRefuted) {
  const auto claim = [](double sigma) {
    return verified(islands, fmt::format(R"({{"patches": [{{"id": 3, "invasions": [{{"species": "u", "residents": [],
                                             "sigma": {}}}]}}]}})",
                                         sigma))
        .disagreeing;
  };
  const double k = 1.9203777, exact = 1 - k * k;  // k tan(k/4) = 1
  EXPECT_THAT(claim(exact), IsEmpty());
  for (const double factor : {0.95, 1.05})
    EXPECT_THAT(claim(factor * exact), ElementsAre("3: rate of u invading the empty habitat"));
}

TEST(Verification, AFalseVerdictOnAPatchIsRefutedEvenByAShortRun) {
  for (const Overrides& overrides : {Overrides{}, Overrides{{"time.end", "40"}}}) {
    EXPECT_THAT(verified(islands, R"({"patches": [{"verdict": "not-permanent"}, {"verdict": "permanent"}]})", overrides)
                    .disagreeing,
                ElementsAre("1: " + persistence, "2: " + persistence));
  }
  const Overrides closed{{"species.u.boundary", "neumann"}, {"species.v.boundary", "neumann"}};
  EXPECT_THAT(verified(islands, R"({"patches": [{"id": 3, "verdict": "not-permanent"}]})", closed).disagreeing,
              ElementsAre("3: " + persistence));
  EXPECT_THAT(verified(islands, R"({"steady_state": {"mean": {"u": 0.9}}})").disagreeing,
              ElementsAre("mean u at the stable steady state"));
}

TEST(Verification, PredictionsThatNameNothingAreRefused) {
  for (const auto& [document, words] : Overrides{{R"({"steady_state": {"mean": {"w": 1}}})", "no species 'w'"},
                                                 {R"({"steady_state": {"stability": "firm"}})", "not a known value"},
                                                 {R"({"steady_state": {"mean": {"u": "one"}}})", "expected a document"},
                                                 {R"({"permanence": {"dies_out": ["w"]}})", "no species 'w'"},
                                                 {R"({"patches": [{}]})", "the habitat is connected"},
                                                 {R"({"steady_state": null})", "expected a document"}}) {
    EXPECT_THAT(refusal([&, text = document] { verified(enriched, text); }), HasSubstr(words));
  }
  for (const auto& [document, words] : Overrides{{R"({"patches": [{"id": 4}]})", "numbered 1 to 3"},
                                                 {R"({"patches": [{"id": 2}, {}]})", "patch 2 is given twice"},
                                                 {R"({"patches": [{}, {"verdict": "fine"}]})", "(in patch 2)"},
                                                 {R"({"patches": {"id": 1}})", "must be a list"},
                                                 {R"({"patches": [1]})", "expected a document"}}) {
    EXPECT_THAT(refusal([&, text = document] { verified(islands, text); }), HasSubstr(words));
  }
}

}  // namespace
}  // namespace ecotone
