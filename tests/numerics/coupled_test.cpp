// Several species on large grids, where only the leading eigenvalue is found, by block factorisation or multigrid.
#include "solvers/abscissa.hpp"
#include "solvers/blurring.hpp"
#include "solvers/principal.hpp"
#include "support/simulation.hpp"
#include "verdicts/coexistence.hpp"

namespace ecotone {
namespace {

/// With the walls held at it, u = 1 and v = 1e6 is a steady state. Its Jacobian is (L + m) I plus a rotation, so its
/// eigenvalues are those of L + m, plus and minus 0.4i. The units of v are as awkward as the solvers will meet.
Specification oscillator(const std::string& domain, const std::string& growth, const Overrides& overrides = {}) {
  const std::string yaml = fmt::format(R"yaml(
define: {{m: "{}", p: u - 1, q: v/1e6 - 1}}
model: {{name: custom, reactions: {{u: u*(m*p - 0.4*q), v: v*(0.4*p + m*q)}}}}
domain: {}
species:
  u: {{diffusion: 1, boundary: {{type: dirichlet, value: 1}}}}
  v: {{diffusion: 1, boundary: {{type: dirichlet, value: 1e6}}}})yaml",
                                       growth, domain);
  return specify(experiment(yaml, overrides).document(), Purpose::analyze);
}

Fields uniform_state(const System& system, double u, double v) {
  Fields state = system.make_state();
  std::ranges::fill(state[0], u);
  std::ranges::fill(state[1], v);
  return state;
}

/// Of L + m on this grid, by the symmetric solver.
double principal_eigenvalue(const System& system) {
  const Fields blocks = system.jacobian_blocks(0, uniform_state(system, 1, 1e6));
  return PrincipalSolver(system.region(), system.problem().diffusion(0)).largest(blocks[0]).values[0];
}

/// Finds the state from a poor guess, and compares its leading pair with the principal eigenvalue.
void expect_leading_pair(const Specification& specification, CoupledMethod method, int sign) {
  Problem problem(Team(MPI_COMM_WORLD), specification);
  const System system(problem);
  ASSERT_EQ(coupled_method(system, Precision::rough), method);
  const auto state = settle_near(system, uniform_state(system, 1.2, 0.9e6), Precision::rough);
  ASSERT_TRUE(state);
  EXPECT_NEAR(system.region().max((*state)[0]), 1, 1e-5);
  EXPECT_NEAR(system.region().mean((*state)[1]), 1e6, 10);
  const Abscissa found = spectral_abscissa(system, system.jacobian(0, *state)).value();
  const double truth = principal_eigenvalue(system);
  EXPECT_GT(sign * truth, 0);
  EXPECT_NEAR(found.eigenvalue.real(), truth, found.error);
  EXPECT_NEAR(found.eigenvalue.imag(), 0.4, 0.01);
  EXPECT_LT(found.error, 0.1 * std::abs(truth));
}

TEST(ReferenceCoupled, ACrowdedSpectrumIsStable) {
  expect_leading_pair(oscillator("{size: [300, 200], cells: [75, 50]}", "-0.1 + 0.03*sin(x/9)*cos(y/7)"),
                      CoupledMethod::blocks, -1);
}

TEST(ReferenceCoupled, SwingsThatGrowInOneCellAreFound) {  // its mode has a 7,000th of a random vector's square
  expect_leading_pair(
      oscillator("{size: [300, 200], cells: [75, 50]}", "-0.05 + 0.24*(floor(x/4) == 9)*(floor(y/4) == 40)"),
      CoupledMethod::blocks, 1);
}

TEST(ReferenceCoupled, MultigridFindsStatesAndTheirStabilityInSpace) {
  const char* const box = "{size: [32, 32, 28], cells: [16, 16, 14]}";
  expect_leading_pair(oscillator(box, "-0.1 + 0.002*x"), CoupledMethod::multigrid, -1);
  expect_leading_pair(oscillator(box, "-0.1 + 0.5*(x < 10)*(y < 10)*(z > 18)"), CoupledMethod::multigrid, 1);
}

TEST(Coupled, PetscsOwnMultigridServesWhereThereIsNoHypre) {
  const petsc::DefaultOption steady("-steady_pc_type", "gamg"), stability("-stability_pc_type", "gamg");
  expect_leading_pair(oscillator("{size: [32, 32, 28], cells: [16, 16, 14]}", "-0.1 + 0.002*x"),
                      CoupledMethod::multigrid, -1);
}

TEST(Coupled, ATuringModeIsFoundFarFromTheSlowPair) {
  // Schnakenberg's Jacobian, whose modes on this grid are those of the matrix J - mu D for the stencil's mu.
  const Specification specification = specify(experiment(R"yaml(
model: {name: custom, reactions: {u: 0.1 - u + u^2*v, v: 0.9 - u^2*v}}
domain: {size: [60, 50], cells: [60, 50]}
species: {u: {diffusion: 1}, v: {diffusion: 9}})yaml")
                                                  .document(),
                                              Purpose::analyze);
  double truth = -HUGE_VAL;
  Box{{0, 0, 0}, {60, 50, 1}}.for_each([&](const Cell& mode) {
    const double mu =
        4 - 2 * std::cos(pi * static_cast<double>(mode[0]) / 60) - 2 * std::cos(pi * static_cast<double>(mode[1]) / 50);
    const double a = 0.8 - mu, d = -1 - 9 * mu;
    truth = std::max(truth, (a + d) / 2 + std::sqrt(std::max(0.0, (a - d) * (a - d) / 4 - 1.8)));
  });
  Problem problem(Team(MPI_COMM_WORLD), specification);
  const System system(problem);
  const Abscissa found = spectral_abscissa(system, system.jacobian(0, uniform_state(system, 1, 0.9))).value();
  EXPECT_NEAR(found.eigenvalue.real(), truth, found.error);
  EXPECT_GT(found.eigenvalue.real(), 10 * found.error);
}

TEST(ReferenceCoupled, ACoarseGridIsTrustedUnlessItAveragesAFeatureAway) {
  for (const auto& [growth, is_blurred] : {std::pair("-0.3 + 0.9*(abs(x - 400) < 4)*(abs(y - 400) < 4)", true),
                                           std::pair("-0.3 + 0.9*exp(-(x - 300)^2/20)", true),
                                           std::pair("-0.3 + 0.9*(x < 333)", false), std::pair("sin(x/200)", false)}) {
    const Specification specification = oscillator("{size: [800, 800], cells: [200, 200]}", growth);
    const Team team(MPI_COMM_WORLD);
    Problem own(team, specification), coarse(team, specification, own.grid().with_cells({40, 40, 1}));
    EXPECT_EQ(blurs_coefficients(coarse, own, std::array{1.0, 1e6}), is_blurred) << growth;
  }
}

}  // namespace
}  // namespace ecotone
