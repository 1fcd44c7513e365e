// What a grid cannot resolve must show in the error bar or be refined. The suites also run on two ranks.
#include <gmock/gmock.h>

#include "support/simulation.hpp"

namespace ecotone {
namespace {

using testing::HasSubstr;
using Verdict = Permanence::Verdict;

const std::string turing_pair = leslie_gower_kinetics + "species: {prey: {diffusion: 1}, predator: {diffusion: 20}}\n";
constexpr double peak_growth = 0.1698908271;

/// By bisection.
double root_of(const std::function<double(double)>& function, double low, double high) {
  for (int halving = 0; halving < 100; ++halving)
    (function((low + high) / 2) * function(low) > 0 ? low : high) = (low + high) / 2;
  return low;
}

void expect_covered(const Estimate& estimate, double truth, double widest) {
  EXPECT_NEAR(estimate.value, truth, estimate.error);
  EXPECT_LT(estimate.error, widest);
}

TEST(ReferenceResolution, ALargeDiskGrowsAtTheRateOfThePlane) {
  for (const double radius : {350, 1490}) {
    const Turing found = analyze(experiment(turing_pair + "domain: {size: [2*R + 20, 2*R + 20], cells: [500, 500], "
                                                          "inside: (x - R - 10)^2 + (y - R - 10)^2 < R^2}")
                                     .set("define.R", radius))
                             .turing;
    EXPECT_EQ(found.verdict, Turing::Verdict::unstable);
    EXPECT_NEAR(found.fastest.value().growth_rate, peak_growth, 1e-9);
    EXPECT_LT(found.error, 1e-3);
  }
}

TEST(ReferenceResolution, ALongChannelIsSolvedOnAGridThatHoldsItsWaves) {  // its modes are (n pi/2900)^2
  const Turing found =
      analyze(experiment(turing_pair +
                         "domain: {size: [3000, 12], cells: [100, 3], inside: '50 < x < 2950 and 4 < y < 8'}"))
          .turing;
  EXPECT_EQ(found.verdict, Turing::Verdict::unstable);
  EXPECT_NEAR(found.fastest.value().growth_rate, peak_growth, 1e-4);
}

TEST(ReferenceResolution, ShortRipplesOnAnUnevenSteadyStateAreNotMissed) {
  // The walls hold the equilibrium, so the state is uniform, though nothing says so.
  const Overrides held{{"species.prey.boundary", "{type: dirichlet, value: 1/6}"},
                       {"species.predator.boundary", "{type: dirichlet, value: 13/60}"}};
  const SteadyState line =
      analyze(experiment(turing_pair + "domain: {size: [1000], cells: [10]}", held)).steady_state.value();
  EXPECT_EQ(line.stability, Stability::unstable);
  EXPECT_NEAR(line.eigenvalues[0].real(), peak_growth, 1e-3);
}

TEST(Resolution, NoSteadyStateIsCalledStableOnAGridThatCannotHoldItsRipples) {
  const Analysis found = analyze(experiment(turing_pair + "domain: {size: [3000, 3000, 3000], cells: [4, 4, 4]}",
                                            {{"species.prey.boundary", "{beta: 0.01}"}}));
  EXPECT_FALSE(found.steady_state);
  EXPECT_THAT(found.steady_state_reason, HasSubstr("does not resolve short ripples"));
}

TEST(Resolution, TheMemoryModelSeesPatchesThatACoarseGridWouldJoin) {
  // The cut leaves two squares of side 9, which are too small for the predator, though the rectangle is not.
  const Experiment source = experiment(R"yaml(
model: {name: beddington-deangelis-memory, parameters: {a: 2, b: 1, c: 0.5, d: 0.3, m: 0.8, delta: 0.7}}
domain: {size: [18.09, 9], cells: [402, 120], inside: "abs(x - 9.045) > 0.045"}
species: {prey: {diffusion: 0.01, boundary: {all: neumann, edge: neumann}}, predator: {diffusion: 0.5, boundary: dirichlet}})yaml");
  const Analysis found = analyze(source);
  ASSERT_EQ(found.patches.size(), 2);
  // The prey is 1 everywhere, so (sigma + d + 0.5 mu) (sigma + delta) = m delta/2.
  const double loss = 0.3 + 0.5 * 2 * pi * pi / 81;
  const double truth = root_of([&](double s) { return (s + loss) * (s + 0.7) - 0.8 * 0.7 / 2; }, -0.3, 1);
  for (const Patch& patch : found.patches)
    expect_covered(invasion_rate(patch.permanence, "predator", "prey"), truth, 1e-4);
  EXPECT_EQ(found.permanence.verdict, Verdict::not_permanent);
}

TEST(ReferenceResolution, AGapThatOnlyAFinerGridSeesIsReported) {  // the left part is long enough, and the middle not
  const Experiment source = experiment(R"yaml(
model: {name: custom, reactions: {u: u*(1 - u)}}
domain: {size: [9], cells: [9], inside: "abs(x - 3.6) > 0.02 and abs(x - 6.1) > 0.02"}
species: {u: {diffusion: 1, boundary: dirichlet}})yaml");
  const Permanence coarse = analyze(source).permanence;
  EXPECT_EQ(coarse.verdict, Verdict::permanent);
  EXPECT_THAT(coarse.reason, HasSubstr("a gap narrower than a cell"));
  expect_covered(invasion_rate(coarse, "u"), 1 - std::pow(pi / 3.58, 2), 1e-3);
  const Permanence fine = analyze(Experiment(source).set("domain.cells.0", 900)).permanence;
  EXPECT_EQ(fine.verdict, Verdict::permanent);
  expect_covered(invasion_rate(fine, "u"), 1 - std::pow(pi / 3.58, 2), 1e-4);
}

TEST(ReferenceResolution, AStripNarrowerThanACell) {  // from piecewise Chebyshev collocation
  const Permanence found = analyze(experiment(R"yaml(
model:
  name: beddington-deangelis-memory
  parameters: {a: 0.2388, b: "0.7464*if(0.3232*L < x < 0.3435*L, 0.2224, 1)", c: 0.05904, d: 0.08496, m: 0.625, delta: 0.5558}
define: {L: 3.286}
domain: {size: [L], cells: [29]}
species:
  prey: {diffusion: 0.1723, boundary: dirichlet}
  predator: {diffusion: 0.4094, boundary: {type: robin, beta: 0.0184}})yaml"))
                               .permanence;
  const Estimate rate = invasion_rate(found, "predator", "prey");
  EXPECT_NEAR(rate.value, 0.13359175, rate.error + 5e-9);
  EXPECT_LT(rate.error, 1e-6);
}

TEST(ReferenceResolution, AThinRidgeActsAsALineSource) {
  // With weight k delta(x - a) on a no-flux (0, 1), sigma = q^2 where q (tanh qa + tanh q(1 - a)) = k. A ridge of
  // width 1e-6 differs from that by about k^3 times its width.
  const double place = 0.3137,
               q = root_of([&](double s) { return s * (std::tanh(s * place) + std::tanh(s * (1 - place))) - 2; }, 0.1,
                           9);
  for (const char* ridge : {"2e6*(abs(x - 0.3137) < 5e-7)", "2e6/sqrt(pi)*exp(-((x - 0.3137)/1e-6)^2)",
                            "2e6*max(0, 1 - abs(x - 0.3137)/1e-6)"}) {
    for (const char* domain : {"{size: [1], cells: [10]}", "{size: [1, 1], cells: [12, 4]}"}) {
      const Estimate found =
          eigen(experiment("eigen: {diffusion: 1}", {{"domain", domain}, {"eigen.weight", ridge}})).sigma1;
      EXPECT_NEAR(found.value, q * q, found.error + 1e-5) << ridge << domain;
      EXPECT_LT(found.error, 0.2) << ridge << domain;
    }
  }
}

TEST(ReferenceResolution, ABarrierNarrowerThanACell) {
  // With resistance R at a between lethal ends, k = sqrt(-sigma) solves tan ka + tan k(1 - a) + R k = 0.
  for (const double place : {0.6251, 0.7003, 0.7507}) {
    const double k = root_of([&](double s) { return std::tan(s * place) + std::tan(s * (1 - place)) + 2 * s; },
                             pi / 2 / place + 1e-9, pi / 2 / (1 - place) - 1e-9);
    // Moving the barrier by a cell of width h moves sigma by about 20 h, and a line is refined far more than a square.
    for (const auto& [domain, widest] :
         {std::pair("{size: [1], cells: [16]}", 0.1), std::pair("{size: [1, 1], cells: [16, 4]}", 3.0)}) {
      const Estimate found = eigen(experiment(R"yaml(
eigen: {diffusion: "if(abs(x - a) < 1e-7, 1e-7, 1)", weight: 0, boundary: {all: neumann, x_min: dirichlet, x_max: dirichlet}})yaml",
                                              {{"domain", domain}})
                                       .set("define.a", place))
                                 .sigma1;
      SCOPED_TRACE(fmt::format("{} {}", place, domain));
      expect_covered(found, -k * k, widest);
    }
  }
}

TEST(Resolution, ASlantedBarrierDoesNotLeak) {
  // A barrier of resistance R and length l between well-mixed parts gives mu = l/R (1/A1 + 1/A2), less O(1/R) of it.
  const Eigenvalues found = eigen(experiment(R"yaml(
domain: {size: [1, 1], cells: [17, 19]}
eigen: {diffusion: "if(abs(y - 0.25 - 0.5*x)/sqrt(1.25) < 5e-5, 1e-8, 1)", weight: 0, count: 2})yaml"));
  const double truth = -std::sqrt(1.25) / 1e4 * 4;
  EXPECT_NEAR(found.spectrum.at(1).value, truth, found.spectrum[1].error - 3e-4 * truth);
  EXPECT_RELATIVE(found.spectrum[1].grid, truth, 0.05);
}

TEST(Resolution, SlantedCorridorsThatNoLinkFollowsWidenTheErrorBar) {
  // Layers that fill 1% with d = 1001 conduct as d = 11 along them and 1.01 across. On a unit torus the slowest wave
  // is then cos 2 pi (x - y), with mu = 8.08 pi^2. Links see 1.01 in every direction, and so a mu of half that.
  const Eigenvalues found = eigen(experiment(R"yaml(
domain: {size: [1, 1], cells: [8, 8]}
eigen: {diffusion: "1 + 1000*(mod(23*(x - y), 1) < 0.01)", weight: 0, count: 4, boundary: periodic})yaml"));
  EXPECT_NEAR(found.spectrum.at(1).value, -8.08 * pi * pi, found.spectrum[1].error);
}

TEST(ReferenceResolution, ACornerThatCutCellsClip) {  // (1 - beta) k tan(k side/2) = beta along each axis
  const Estimate found = eigen(experiment(R"yaml(
domain: {size: [4, 4], cells: [15, 17], inside: "1.2 < x < 2.63 and 1.11 < y < 2.84"}
eigen: {weight: 0, boundary: {beta: 0.15}})yaml"))
                             .sigma1;
  double truth = 0;
  for (const double side : {1.43, 1.73})
    truth -= std::pow(root_of([&](double k) { return 0.85 * k * std::tan(k * side / 2) - 0.15; }, 0.01, 1.5), 2);
  expect_covered(found, truth, 0.02);
}

TEST(Resolution, ARefugeWithinOneCellKeepsASpeciesThatHardlyMoves) {  // the first is resolved by refining
  for (const auto& [width, verdict] : {std::pair(3e-5, Verdict::permanent), std::pair(1e-7, Verdict::undecided)}) {
    const Experiment source = experiment(R"yaml(
model: {name: custom, reactions: {u: "u*(if(0.3137 < x < 0.3137 + w, 1, -0.3) - u)"}}
domain: {size: [1], cells: [50]}
species: {u: {diffusion: 0}})yaml");
    EXPECT_EQ(analyze(Experiment(source).set("define.w", width)).permanence.verdict, verdict) << width;
  }
}

TEST(ReferenceResolution, ACloseCallIsRefinedUntilItIsDecided) {  // the predator needs a length of 6.2144702614
  for (const auto& [length, verdict] :
       {std::pair("6.21447", Verdict::not_permanent), std::pair("6.214471", Verdict::permanent)}) {
    const Experiment source = experiment(beddington + R"yaml(
domain: {size: [1], cells: [8]}
species: {prey: {diffusion: 1, boundary: dirichlet}, predator: {diffusion: 0.5, boundary: dirichlet}})yaml",
                                         {{"domain.size.0", length}});
    EXPECT_EQ(analyze(source).permanence.verdict, verdict);
  }
}

TEST(Resolution, AReactionIsAveragedOverTheKindsOfHabitatInACell) {
  // 30% of the cell has half-saturation 1 and the rest 3, so u' = -(0.3/1 + 0.7/3) u.
  for (const char* reaction : {"-u/if(x < 0.3, 1, 3)", "if(x < 0.3, -u, -u/3)"}) {
    Simulation simulation(experiment(R"yaml(
model: {name: custom}
domain: {size: [1, 1], cells: [1, 2]}
species: {u: {diffusion: 0, initial: 1}}
time: {end: 1, tolerance: 1e-9})yaml",
                                     {{"model.reactions.u", reaction}}));
    EXPECT_RELATIVE(simulation.finish().figures(0).mean, std::exp(-0.3 - 0.7 / 3), 1e-7) << reaction;
  }
}

TEST(Resolution, ACorridorBetweenTwoRowsOfCentresConducts) {  // in parallel: 1 + 0.01 (100 - 1)
  Simulation simulation(experiment(R"yaml(
model: {name: custom, reactions: {u: 0}}
domain: {size: [1, 1], cells: [4, 1]}
species: {u: {diffusion: "if(0.1 < y < 0.11, 100, 1)", initial: "1 + cos(pi*x)"}}
time: {end: 0.05, tolerance: 1e-9})yaml"));
  const double mu = std::pow(8 * std::sin(pi / 8), 2);
  EXPECT_RELATIVE(simulation.finish().field(0)[0] - 1, std::cos(pi / 8) * std::exp(-1.99 * mu * 0.05), 1e-5);
}

}  // namespace
}  // namespace ecotone
