// Runs on three ranks, and compares the first one, two and three of them.
#include "support/simulation.hpp"

namespace ecotone {
namespace {

void expect_same_on_any_ranks(const std::function<std::vector<double>(MPI_Comm)>& compute, double tolerance) {
  const Team world(MPI_COMM_WORLD);
  ASSERT_EQ(world.size(), 3);
  const std::vector<double> alone = compute(MPI_COMM_SELF);
  for (const int ranks : {2, 3}) {
    const Subteam some(world, world.rank() < ranks ? 0 : 1);
    EXPECT_LE(largest_difference(compute(some.team().comm()), alone), tolerance) << ranks << " ranks";
  }
}

void expect_same_run(const Overrides& overrides, double tolerance) {
  const Experiment source = experiment(leslie_gower_kinetics + R"yaml(
species:
  prey: {diffusion: 1, initial: "0.17 + 0.05*noise"}
  predator: {diffusion: 20, initial: "0.2 + 0.05*noise"}
time: {end: 8})yaml",
                                       overrides);
  expect_same_on_any_ranks([&](MPI_Comm comm) { return Simulation(source, comm).finish().field(0); }, tolerance);
}

TEST(RanksAgree, OnBoxesBitForBit) {
  for (const char* domain :
       {"{size: [50], cells: [101]}", "{size: [40, 30], cells: [71, 53]}", "{size: [1], cells: [2]}",
        "{size: [40, 3], cells: [90, 2]}", "{size: [12, 10, 14], cells: [17, 13, 25]}"}) {
    for (const char* boundary : {"neumann", "periodic", "{beta: 0.3, value: '0.05*(1 + sin(t + x))'}"}) {
      SCOPED_TRACE(fmt::format("{} {}", domain, boundary));
      expect_same_run({{"domain", domain}, {"species.predator.boundary", boundary}}, 0);
    }
  }
  expect_same_run({}, 0);
}

TEST(RanksAgree, WithVaryingCoefficientsAndAnImmobileSpecies) {
  expect_same_run({{"domain", "{size: [40, 30], cells: [71, 53]}"},
                   {"species.prey.diffusion", "0"},
                   {"species.predator.diffusion", "5 + 4*(x > y)"},
                   {"model.parameters.gamma", "0.5 + 0.1*sin(x - t)"}},
                  0);
}

const char* const island = "{size: [20, 60], cells: [30, 90], inside: '(x - 9)^2 + (y - 17)^2/4 < 49'}";  // y < 31

TEST(RanksAgree, OnAShapeWhereOneRankHoldsNoHabitat) {
  for (const char* rim : {"neumann", "dirichlet", "{beta: 0.2}"}) {
    expect_same_run({{"domain", island}, {"species.prey.boundary", rim}}, 0);
  }
}

TEST(RanksAgree, WithPetscsMethods) {
  for (const char* method : {"imex", "bdf", "rosenbrock", "explicit"}) {
    for (const char* domain : {"{size: [50], cells: [41]}", "{size: [20, 15], cells: [13, 10]}", island}) {
      SCOPED_TRACE(fmt::format("{} {}", method, domain));
      expect_same_run({{"domain", domain}, {"time", "{end: 0.04, step: 0.005}"}, {"time.method", method}}, 1e-9);
    }
  }
}

TEST(RanksAgree, OnTheAnalysisOfPatches) {
  const Experiment source = experiment(beddington + R"yaml(
domain: {size: [16, 60], cells: [16, 60], inside: "(x - 8)^2 + (y - 9)^2 < 49 or (x - 6)^2 + (y - 24)^2 < 16"}
species: {prey: {diffusion: 1, boundary: dirichlet}, predator: {diffusion: 0.5, boundary: {beta: 0.7}}})yaml");
  expect_same_on_any_ranks(
      [&](MPI_Comm comm) {
        Options options;
        options.comm = comm;
        const Analysis analysis = analyze(source, options);
        std::vector numbers{analysis.steady_state.value().eigenvalues[0].real()};
        for (const Patch& patch : analysis.patches) {
          numbers.insert(numbers.end(), {patch.area, invasion_rate(patch.permanence, "predator", "prey").value});
        }
        return numbers;
      },
      1e-7);
}

}  // namespace
}  // namespace ecotone
