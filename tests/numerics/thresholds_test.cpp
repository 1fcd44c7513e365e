// Branch points, band openings and folds, against closed forms. The suite also runs on two ranks.
#include <gmock/gmock.h>

#include "support/simulation.hpp"

namespace ecotone {
namespace {

using Kind = Threshold::Kind;

void expect_one(const std::vector<Threshold>& list, Kind kind, double truth, double widest) {
  ASSERT_EQ(std::ranges::count(list, kind, &Threshold::kind), 1);
  const Threshold& found = *std::ranges::find(list, kind, &Threshold::kind);
  EXPECT_NEAR(found.value, truth, found.error + 1e-10 * truth);  // the references have ten digits
  EXPECT_LT(found.error, widest * truth);
}

TEST(ReferenceBranches, TheRatioDependentEquilibriumLeavesThroughTheOrigin) {
  const Experiment source =
      experiment("model: {name: ratio-dependent, parameters: {A: 2.602, B: 0.7328, C: 2.488, D: 0.944, E: 7.56}}");
  const double truth = 2.602 * (7.56 - 0.7328 * 0.944) / 7.56;
  const Thresholds found = threshold(source, "model.parameters.C", 0.2499, 40.07);
  EXPECT_EQ(found.thresholds.size(), 1) << to_text(found);
  expect_one(found.thresholds, Kind::branch, truth, 1e-8);
  for (const double excess : {-1e-6, 1e-10, 1e-6, 1e-3}) {  // u* = 1 - truth/C
    const Analysis near = analyze(Experiment(source).set("model.parameters.C", truth * (1 + excess)));
    EXPECT_EQ(near.equilibria_reason, "");
    ASSERT_EQ(std::ranges::count(near.equilibria, true, &Equilibrium::coexistence), excess > 0 ? 1 : 0);
    EXPECT_NEAR(near.equilibria.back().state[0], excess > 0 ? excess / (1 + excess) : 1, 1e-14);
  }
}

TEST(ReferenceBranches, ADoubleRootThatCannotBeProvedMakesNoThresholdOfItsOwn) {
  const Thresholds found =
      threshold(experiment("model: {name: custom, parameters: {h: 1}, reactions: {u: u*(h - u)*(u - 5)^2}}"),
                "model.parameters.h", -1, 2);
  ASSERT_EQ(found.thresholds.size(), 1) << to_text(found);
  EXPECT_NEAR(found.thresholds[0].value, 0, 1e-9);
}

TEST(ReferenceBranches, ABandOpensAtTheCriticalRatio) {
  const Thresholds found = threshold(experiment(leslie_gower_kinetics + R"yaml(
domain: {size: [50], cells: [50]}
species: {prey: {diffusion: 1}, predator: {diffusion: 20}})yaml"),
                                     "species.predator.diffusion", 1, 30);
  expect_one(found.band_openings, Kind::turing, 4.8034289956, 1e-9);
  EXPECT_THAT(found.band_openings[0].description, testing::EndsWith("above"));
  EXPECT_GT(found.thresholds.at(0).value, found.band_openings[0].value) << "a bounded habitat needs more";
}

TEST(ReferenceBranches, AnInvasionThatChangesNoVerdictIsABranchPoint) {
  // v can live alone above r = 0, but u invades it and it invades u on both sides.
  const Thresholds found = threshold(experiment(R"yaml(
model: {name: custom, parameters: {r: 0}, reactions: {u: u*(1 - u - 0.1*v), v: v*(r - 1 + 2*u - v)}})yaml"),
                                     "model.parameters.r", 0.5, 2);
  EXPECT_EQ(found.thresholds.size(), 1) << to_text(found);
  expect_one(found.thresholds, Kind::branch, 1, 1e-9);
}

TEST(ReferenceBranches, PatternsBranchOffAnUnevenState) {
  // Schnakenberg, with the walls held at its equilibrium: det(J - mu D) = 0 for the first sine.
  const Thresholds found = threshold(experiment(R"yaml(
model: {name: custom, reactions: {u: 0.1 - u + u^2*v, v: 0.9 - u^2*v}}
domain: {size: [5], cells: [20]}
species:
  u: {diffusion: 1, boundary: {type: dirichlet, value: 1}}
  v: {diffusion: 1, boundary: {type: dirichlet, value: 0.9}})yaml"),
                                     "species.v.diffusion", 5, 12);
  const double mu = pi * pi / 25;
  expect_one(found.thresholds, Kind::branch, (1 + mu) / (mu * (0.8 - mu)), 1e-4);
}

TEST(ReferenceBranches, AThresholdBeyondACoarseGridsReachIsFound) {  // the range ends 1e-5 beyond it
  const Thresholds found = threshold(experiment(R"yaml(
model: {name: custom, parameters: {r: 1}, reactions: {u: u*(r - u)}}
domain: {size: [pi], cells: [100]}
species: {u: {diffusion: 1, boundary: dirichlet}})yaml"),
                                     "model.parameters.r", 0.99998, 2);
  expect_one(found.thresholds, Kind::permanence, 1, 1e-7);
}

TEST(ReferenceBranches, PermanenceEndsWhereAResidentGainsAStateThatResists) {
  // The low state is born where r (1 - u/10) (1 + u^2) = u has a double root, near r = 0.5595. The walls leak 2e-7.
  const Thresholds found = threshold(experiment(R"yaml(
model: {name: custom, parameters: {r: 1}, reactions: {u: r*u*(1 - u/10) - u^2/(1 + u^2) - u*v, v: v*(0.2*u - 0.5 - v)}}
domain: {size: [10], cells: [4]}
species: {u: {diffusion: 1, boundary: {beta: 1e-6}}, v: {diffusion: 1, boundary: {beta: 1e-6}}})yaml"),
                                     "model.parameters.r", 0.5, 0.6);
  double u = 1.1;
  for (int k = 0; k < 200; ++k) u = std::sqrt(1 + u * u * u / 5);  // the tangency: u^3 = 5 (u^2 - 1)
  expect_one(found.thresholds, Kind::permanence, u / ((1 - u / 10) * (1 + u * u)), 1e-3);
}

}  // namespace
}  // namespace ecotone
