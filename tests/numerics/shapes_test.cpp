// Curved and cornered habitats, against Bessel zeros and collocation.
#include "support/simulation.hpp"

namespace ecotone {
namespace {

void expect_estimate(const Estimate& estimate, double truth, double tolerance) {
  EXPECT_NEAR(estimate.value, truth, tolerance);
  EXPECT_NEAR(estimate.value, truth, estimate.error) << "the error estimate should cover the true error";
}

Estimate lambda1(const char* domain, double beta) {
  return eigen(experiment("eigen: {weight: 1}", {{"domain", domain}}).set("eigen.boundary.beta", beta)).lambda1.value();
}

TEST(Shapes, UnitDisk) {
  for (const auto& [beta, truth] : {std::pair(1.0, 5.78318596), std::pair(0.5, 1.57699273)}) {
    const Estimate found = lambda1("{size: [2, 2], origin: [-1, -1], cells: [256, 256], inside: x^2 + y^2 < 1}", beta);
    expect_estimate(found, truth, 1e-4);
    EXPECT_GE(found.order.value(), 1.8);
  }
}

TEST(Shapes, InvasionOfADisk) {
  for (const auto& row : {std::array{1.0, 0.7686725615, 0.0257510413}, std::array{0.5, 0.8416254960, 0.0839253422}}) {
    const auto rates = [&](const char* cells) {
      const Permanence found = analyze(experiment(beddington + R"yaml(
domain: {size: [10, 10], inside: "(x - 5)^2 + (y - 5)^2 < 25"}
species: {prey: {diffusion: 1, boundary: {edge: {beta: b}}}, predator: {diffusion: 0.5, boundary: {edge: {beta: b}}}})yaml",
                                                  {{"domain.cells", cells}})
                                           .set("define.b", row[0]))
                                   .permanence;
      return std::array{invasion_rate(found, "prey"), invasion_rate(found, "predator", "prey")};
    };
    // The order spans three halvings, since the Robin predator's error changes sign on the way.
    const auto coarse = rates("[32, 32]"), fine = rates("[256, 256]");
    for (const int k : {0, 1}) {
      const double truth = row[k + 1];
      expect_estimate(fine[k], truth, 1e-4);
      EXPECT_NEAR(fine[k].grid, truth, 1e-4);
      EXPECT_GE(std::log2(std::abs((coarse[k].grid - truth) / (fine[k].grid - truth))) / 3, 1.8);
    }
  }
}

TEST(Shapes, LOfThreeSquares) {
  expect_estimate(lambda1("{size: [2, 2], cells: [256, 256], inside: x < 1 or y < 1}", 1), 9.6397238440, 1e-3 * 9.64);
}

TEST(Shapes, UnitBall) {
  expect_estimate(
      lambda1("{size: [2, 2, 2], origin: [-1, -1, -1], cells: [48, 48, 48], inside: x^2 + y^2 + z^2 < 1}", 1), pi * pi,
      1e-3 * pi * pi);
}

TEST(Shapes, ARunOnADiskIsOfSecondOrder) {
  for (const double beta : {0.0, 0.5, 1.0}) {
    const auto error = [&](const char* cells) {
      Simulation simulation(experiment(R"yaml(
model: {name: custom, reactions: {w: "W^2 - w^2 + 4*(W - 2)"}}
define:
  W: "2 + exp(-t)*sin(x + 0.3)*cos(2*y)"
  slope: "exp(-t)*(x*cos(x + 0.3)*cos(2*y) - 2*y*sin(x + 0.3)*sin(2*y))"
domain: {size: [2.3, 2.2], origin: [-1.13, -1.07], inside: x^2 + y^2 < 1}
species: {w: {diffusion: 1, initial: W, boundary: {edge: {beta: b, value: b*W + (1 - b)*slope}}}}
time: {end: 0.2, tolerance: 1e-7})yaml",
                                       {{"domain.cells", cells}, {"define.b", fmt::format("{}", beta)}}));
      return simulation.finish().largest_error(
          0, [](const Point& at) { return 2 + std::exp(-0.2) * std::sin(at[0] + 0.3) * std::cos(2 * at[1]); });
    };
    EXPECT_GT(std::log2(error("[40, 36]") / error("[160, 144]")) / 2, 1.7) << "beta = " << beta;
  }
}

TEST(Shapes, TotalsUseTrueAreasAndSliversDoNotStiffen) {
  Simulation simulation(experiment(R"yaml(
model: {name: custom, reactions: {w: 0}}
domain: {size: [2.2, 2.2], origin: [-1.1, -1.1], cells: [110, 110], inside: "0.09 < x^2 + y^2 < 1.0001"}
species: {w: {diffusion: 1, initial: 1}}
time: {end: 1})yaml"));
  EXPECT_RELATIVE(simulation.figures(0).total, pi * 0.9101, 1e-5);
  EXPECT_LT(simulation.problem.radius(0), 2.2 * 8 / (0.02 * 0.02));  // a box has 8/h^2
}

TEST(Shapes, EachPatchHasItsOwnVerdict) {  // the prey's rate on a Dirichlet disk is 1 - 5.783/R^2
  const Analysis found = analyze(experiment(beddington + R"yaml(
domain:
  size: [28, 14]
  cells: [112, 56]
  inside: "(x - 7)^2 + (y - 7)^2 < 36 or (x - 18)^2 + (y - 7)^2 < 16 or (x - 25)^2 + (y - 7)^2 < 4"
species: {prey: {diffusion: 1, boundary: dirichlet}, predator: {diffusion: 0.5, boundary: dirichlet}})yaml"));
  ASSERT_EQ(found.patches.size(), 3);
  const std::array<Words, 3> dying{Words{}, Words{"predator"}, Words{"prey", "predator"}};
  for (int k = 0; k < 3; ++k) {
    const double radius = 6 - 2 * k;
    EXPECT_RELATIVE(found.patches[k].area, pi * radius * radius, 1e-3);
    expect_estimate(invasion_rate(found.patches[k].permanence, "prey"), 1 - 5.78318596 / (radius * radius), 1e-3);
    EXPECT_EQ(found.patches[k].permanence.dies_out, dying[k]);
  }
}

TEST(Shapes, TuringModesOfADisk) {  // mu = (j/R)^2, with j = 1.8411838 the first zero of J1'
  const Turing found = analyze(experiment(leslie_gower_kinetics + R"yaml(
domain: {size: [10, 10], cells: [64, 64], inside: "(x - 5)^2 + (y - 5)^2 < 25"}
species: {prey: {diffusion: 1}, predator: {diffusion: 20}})yaml"))
                           .turing;
  ASSERT_EQ(found.modes.size(), 2);
  EXPECT_RELATIVE(found.modes[1].mu, std::pow(1.8411838 / 5, 2), 1e-4);
}

}  // namespace
}  // namespace ecotone
