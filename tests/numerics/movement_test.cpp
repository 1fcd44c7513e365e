// The flux against plain diffusion, its Jacobian against itself, and the spectrum that follows.
#include <gmock/gmock.h>

#include "solvers/rightmost.hpp"
#include "support/simulation.hpp"

namespace ecotone {
namespace {

const std::string ragged = R"yaml(
model: {name: custom, reactions: {u: "u*(1 + x/4 - u - v)", v: "v*(u - 0.3)"}}
define: {food: "sin(x + y) + u/5"}
domain: {size: [4, 3], cells: [13, 9], inside: "(x - 2)^2 + y^2 < 7"}
species:
  u: {diffusion: "if(x < 1.7, 1, 0.3)", boundary: {beta: 0.3, value: 0.1}, initial: "0.6 + 0.3*noise"}
  v: {diffusion: 0.5, boundary: {beta: 0.3}, initial: "0.4 + 0.3*noise"}
time: {end: 1})yaml";

std::vector<double> residual_of(const System& system, const Fields& state) {
  std::vector<double> rates = system.make_vector();
  system.residual(0.3, state, rates);
  return rates;
}

TEST(MovementFlux, WithNoBiasItIsPlainDiffusion) {
  for (const char* boundary : {"{beta: 0.3, value: 0.1}", "{type: dirichlet, value: x}", "{type: neumann, value: 1}"}) {
    Simulation plain(experiment(ragged, {{"species.u.boundary", boundary}}));
    Simulation moving(experiment(ragged, {{"species.u.boundary", boundary}, {"species.u.preference", "2 + 1e-30*x"}}));
    ASSERT_NE(moving.problem.flux(0), nullptr);
    const System first(plain.problem), second(moving.problem);
    Fields state = first.pack(plain.integrator.state());
    // A cut cell's mass allows for the diffusivity at a wall, so only those away from the jump are the same.
    const std::vector<double> a = residual_of(first, state), b = residual_of(second, state);
    first.region().for_each([&](const Cell& cell, Index i, Index) {
      if (cell[0] == 5) return;
      EXPECT_NEAR(a[2 * i] - b[2 * i], 0, 1e-10) << boundary << " in cell " << cell[0] << ", " << cell[1];
    });
  }
}

TEST(MovementFlux, TheJacobianIsTheResidualsDerivative) {
  const std::vector<Overrides> cases{
      {{"species.u.diffusion", "if(x < 1.7, u, 0.3*sqrt(u + v))"}, {"species.v.taxis", "{u: 40/(1 + v), food: -1}"}},
      {{"species.u.preference", "if(y < 1.2, 1, 4)"}, {"species.u.velocity", "[3*u, sin(t)]"}},
      {{"species.u.motility", "v^2 + (x > 2.1)"}, {"species.u.velocity", "[30, -1]"}, {"species.v.motility", "u"}},
      {{"species.v.cross_diffusion", "{u: 0.2 + v^2}"}, {"species.u.inside", "x + y > 1.9"}},
      {{"species.v.diffusion", "0"}, {"species.v.velocity", "[1, y - 1.4]"}, {"species.v.boundary", "dirichlet"}}};
  for (const Overrides& overrides : cases) {
    Simulation simulation(experiment(ragged, overrides));
    const System system(simulation.problem);
    const Fields state = system.pack(simulation.integrator.state());
    std::vector<double> values = system.make_vector(), direction = values, applied = values;
    system.to_vector(state, values);
    for (std::size_t i = 0; i < values.size(); ++i) direction[i] = values[i] * std::sin(static_cast<double>(i * i));
    const auto moved_by = [&](double step) {
      std::vector<double> moved = values;
      for (std::size_t i = 0; i < moved.size(); ++i) moved[i] += step * direction[i];
      Fields other = state;
      system.from_vector(moved, other);
      return residual_of(system, other);
    };
    std::vector<double> slope = moved_by(1e-6);
    std::ranges::transform(slope, moved_by(-1e-6), slope.begin(), [](double a, double b) { return (a - b) / 2e-6; });
    system.linearisation().apply(system.jacobian(0.3, state), direction, applied);
    EXPECT_LT(largest_difference(applied, slope), 1e-6) << overrides[0].second;
  }
}

TEST(MovementFlux, BredensPatternIsStable) {
  Simulation simulation(experiment(R"yaml(
model: {name: custom, reactions: {u: "u*(7.5 - 4*u - 6*v)", v: "v*(16/7 - u - 2*v)"}}
domain: {size: [1], cells: [400]}
species:
  u: {motility: "0.005 + 100*v", initial: "0.95 + 0.2*cos(pi*x)"}
  v: {motility: "0.005 + 100*u", initial: "0.64 - 0.2*cos(pi*x)"}
time: {end: 120})yaml"));
  const System system(simulation.finish().problem);
  const Spectrum spectrum =
      rightmost_eigenvalues(system, system.jacobian(0, system.pack(simulation.integrator.state())), 3);
  EXPECT_NEAR(spectrum.at(0).real(), -0.19656, 1e-5);
}

}  // namespace
}  // namespace ecotone
