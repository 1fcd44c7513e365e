#include "simulation/initial_state.hpp"
#include "support/simulation.hpp"
#include "system/system.hpp"

namespace ecotone {
namespace {

TEST(DiffusionOperator, TheMatrixIsTheMatrixFreeForm) {
  for (const char* domain :
       {"{size: [2], cells: [9]}", "{size: [2, 3], cells: [9, 7]}", "{size: [2, 3, 1], cells: [5, 7, 4]}",
        "{size: [2, 3], cells: [13, 11], inside: (x - 1.2)^2 + (y - 1)^2 < 1.3}",
        "{size: [2, 3, 1], cells: [7, 8, 5], inside: (x - 1.2)^2 + (y - 1)^2 + z^2 < 1.3}"}) {
    for (const char* boundary : {"neumann", "dirichlet", "periodic", "{beta: 0.3}"}) {
      for (const char* diffusion : {"0.7", "1 + (x > 0.9) + sin(pi*x)/2"}) {
        Simulation simulation(
            experiment("{model: {name: custom, reactions: {w: 0}}, species: {w: {initial: 2 + noise}}, time: {end: 1}}",
                       {{"domain", domain}, {"species.w.boundary", boundary}, {"species.w.diffusion", diffusion}}));
        const System whole(simulation.problem), assembled = whole.restricted(whole.region());
        const Region& region = whole.region();
        const Fields state = whole.pack(simulation.integrator.state());
        std::vector<double> by_stencil = whole.make_vector(), product = by_stencil;
        whole.residual(0, state, by_stencil);
        assembled.residual(0, state, product);
        EXPECT_GT(region.largest_magnitude(product), 1);
        EXPECT_LT(largest_difference(product, by_stencil), 1e-11) << domain << boundary << diffusion;
      }
    }
  }
}

TEST(Noise, IsUniformAndDependsOnSeedSpeciesAndCell) {
  constexpr int count = 100'000;
  double mean = 0, square = 0, correlation = 0;
  for (Index cell = 0; cell < count; ++cell) {
    const double value = noise(1, 0, cell);
    ASSERT_LT(std::abs(value), 1);
    mean += value / count;
    square += value * value / count;
    correlation += value * (noise(2, 0, cell) + noise(1, 1, cell) + noise(1, 0, cell + 1)) / count;
  }
  EXPECT_NEAR(mean, 0, 0.01);
  EXPECT_NEAR(square, 1.0 / 3, 0.01);
  EXPECT_NEAR(correlation, 0, 0.01);
}

}  // namespace
}  // namespace ecotone
