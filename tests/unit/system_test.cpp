// The residual against closed forms, and its derivatives against the residual.
#include <gmock/gmock.h>

#include "petsc/handle.hpp"
#include "solvers/steady_state.hpp"
#include "support/simulation.hpp"
#include "system/parameter_derivative.hpp"

namespace ecotone {
namespace {

const std::string uneven = R"yaml(
model: {name: beddington-deangelis, parameters: {A: 2, B: "if(x < edge_at, b0, 2)", C: 0.5, D: 0.3, E: "1 + k*y"}}
define: {k: 0.2, b0: 0.7, edge_at: 1.13}
domain: {size: [4, 3], cells: [13, 9], inside: "abs(x - 2.1) > 0.35 and (x - 2)^2 + y^2 < 9"}
species:
  prey: {diffusion: "1 + x/9", boundary: {beta: 0.3, value: 0.1}, initial: "0.6 + 0.3*noise"}
  predator: {diffusion: 0.5, boundary: dirichlet, initial: "0.4 + 0.3*noise"}
time: {end: 1})yaml";

std::vector<double> residual_of(const System& system, const Fields& state) {
  std::vector<double> rates = system.make_vector();
  system.residual(0, state, rates);
  return rates;
}

/// The central difference of a vector function at zero.
std::vector<double> slope_of(const std::function<std::vector<double>(double)>& function) {
  std::vector<double> slope = function(1e-5);
  std::ranges::transform(slope, function(-1e-5), slope.begin(), [](double a, double b) { return (a - b) / 2e-5; });
  return slope;
}

TEST(OneSystem, ItsPatchesAndSpeciesHaveTheRatesOfTheWhole) {
  Simulation simulation(experiment(uneven));
  const System whole(simulation.problem);
  const Fields& owned = simulation.integrator.state();
  Fields packed = whole.make_state(), rates = simulation.problem.make_fields();
  whole.from_vector(residual_of(whole, whole.pack(owned)), packed);
  whole.unpack(packed, rates);
  const std::vector<Region> patches = find_patches(simulation.problem.habitat());
  ASSERT_EQ(patches.size(), 2);
  for (const Region& patch : patches) {
    for (const int s : {0, 1}) {
      const System part = whole.restricted(patch).restricted({s}, variable::species);
      EXPECT_LT(largest_difference(residual_of(part, part.pack(owned)), patch.pack(rates[s])), 1e-12);
    }
  }
}

TEST(OneSystem, TheJacobianIsTheResidualsDerivative) {
  Simulation simulation(experiment(uneven));
  const System system(simulation.problem);
  const Fields state = system.pack(simulation.integrator.state());
  std::vector<double> direction = system.make_vector(), applied = direction, assembled = direction;
  for (std::size_t i = 0; i < direction.size(); ++i) direction[i] = std::sin(static_cast<double>(i * i));
  const std::vector<double> slope = slope_of([&](double step) {
    Fields moved = state;
    std::vector<double> values = system.make_vector();
    system.to_vector(state, values);
    for (std::size_t i = 0; i < values.size(); ++i) values[i] += step * direction[i];
    system.from_vector(values, moved);
    return residual_of(system, moved);
  });
  const Fields blocks = system.jacobian_blocks(0, state);
  system.linearisation().apply({blocks}, direction, applied);
  EXPECT_LT(largest_difference(applied, slope), 1e-7);
  const petsc::Matrix matrix = system.linearisation().make_matrix();
  system.linearisation().assemble_shifted(matrix, 0, {blocks});
  petsc::check(MatScale(matrix, -1));
  petsc::check(MatMult(matrix, petsc::wrap(MPI_COMM_WORLD, direction, 2), petsc::wrap(MPI_COMM_WORLD, assembled, 2)));
  EXPECT_LT(largest_difference(assembled, slope), 1e-7);
}

TEST(OneSystem, ParameterDerivativesAreThoseOfTheRebuiltProblem) {
  const Experiment source = experiment(uneven);
  Simulation simulation(source);
  const System system(simulation.problem);
  const Fields state = system.pack(simulation.integrator.state());
  for (const auto& [key, value, is_exact] : {std::tuple("model.parameters.C", 0.5, true),
                                             {"define.k", 0.2, true},
                                             {"define.b0", 0.7, true},
                                             {"define.edge_at", 1.13, false},
                                             {"species.predator.diffusion", 0.5, false},
                                             {"species.prey.boundary.beta", 0.3, false},
                                             {"species.prey.boundary.value", 0.1, false}}) {
    ParameterDerivative derivative(system, source.document(), split(key, '.'));
    const std::vector<double> slope = slope_of([&, name = key, centre = value](double step) {
      Simulation moved(Experiment(source).set(name, centre + 10 * step));
      return residual_of(System(moved.problem), state);
    });
    std::vector<double> found = derivative.at(0, state);
    for (double& entry : found) entry *= 10;
    const double size = system.region().largest_magnitude(slope);
    EXPECT_GT(size, 0.01) << key;
    EXPECT_LT(largest_difference(found, slope), 1e-4 * size) << key;
    EXPECT_EQ(derivative.is_exact(), is_exact) << key;
  }
  EXPECT_THAT(refusal([&] {
                ParameterDerivative(system, source.document(), {"define", "q"});
              }),
              testing::HasSubstr("define.q is not a number"));
}

TEST(OneSystem, StretchingTheDomainWeakensDiffusion) {  // L w goes as 1/length^2
  const Experiment source = experiment(R"yaml(
model: {name: custom, reactions: {w: 0}}
domain: {size: [5], cells: [20]}
species: {w: {diffusion: 1, boundary: dirichlet, initial: 1 + noise}}
time: {end: 1})yaml");
  Simulation simulation(source);
  const System system(simulation.problem);
  std::vector<double> expected = residual_of(system, simulation.integrator.state());
  for (double& rate : expected) rate *= -2.0 / 5;
  const auto found =
      ParameterDerivative(system, source.document(), {"domain", "size", "0"}).at(0, simulation.integrator.state());
  EXPECT_LT(largest_difference(found, expected), 1e-7);
}

TEST(OneSystem, ASteadyStateSearchSaysWhyItEnded) {
  for (const auto& [reaction, reason] : {std::pair("w*(2 - w)", SteadyReason::converged),
                                         {"-w", SteadyReason::died_out},
                                         {"w", SteadyReason::unbounded},
                                         {"sqrt(w - 3)", SteadyReason::singular}}) {
    const Specification specification =
        specify(experiment("{model: {name: custom}, domain: {size: [1], cells: [9]}, species: {w: {diffusion: 1}}}",
                           {{"model.reactions.w", reaction}})
                    .document(),
                Purpose::analyze);
    Problem problem(Team(MPI_COMM_WORLD), specification);
    const System system(problem);
    Fields state = system.make_state();
    std::ranges::fill(state[0], 1);
    EXPECT_EQ(find_steady_state(system, state, Approach::in_time), reason) << reaction;
    if (reason == SteadyReason::converged) {
      EXPECT_NEAR(state[0][4], 2, 1e-12);
    }
  }
}

}  // namespace
}  // namespace ecotone
