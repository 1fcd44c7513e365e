// Orders of accuracy, against manufactured solutions.
#include "stepping/multistep.hpp"
#include "support/simulation.hpp"

namespace ecotone {
namespace {

/// W = 2 + exp(-t) X(x) Y(y) Z(z), with each factor sin(k s + phase), solves w_t = div(d grad w) - w^2 + source.
struct Manufactured {
  int dimension;
  std::string kind;
  bool varies;  ///< whether the diffusivity does

  static constexpr Point size{2, 1.5, 1}, phase{0.4, 0.9, 0.2};
  [[nodiscard]] double wavenumber(int axis) const { return kind == "periodic" ? 2 * pi / size[axis] : 1.3 + axis; }

  [[nodiscard]] double exact(const Point& at, double time) const {
    double wave = std::exp(-time);
    for (int axis = 0; axis < dimension; ++axis) wave *= std::sin(wavenumber(axis) * at[axis] + phase[axis]);
    return 2 + wave;
  }

  /// The wave, or with an axis its derivative along that axis.
  [[nodiscard]] std::string wave(int along = -1) const {
    std::string text = "exp(-t)";
    for (int axis = 0; axis < dimension; ++axis) {
      const std::string angle = fmt::format("({}*{} + {})", wavenumber(axis), "xyz"[axis], phase[axis]);
      text += axis == along ? fmt::format("*{}*cos{}", wavenumber(axis), angle) : "*sin" + angle;
    }
    return text;
  }

  [[nodiscard]] double error(int cells) const {
    Words sizes, counts, faces;
    double squares = 0;
    const double beta = kind == "neumann" ? 0 : (kind == "dirichlet" ? 1 : 0.4);
    for (int axis = 0; axis < dimension; ++axis) {
      sizes.push_back(fmt::format("{}", size[axis]));
      counts.push_back(std::to_string(cells * (4 + axis) / 4));
      squares += wavenumber(axis) * wavenumber(axis);
      for (const int side : {-1, 1}) {
        faces.push_back(fmt::format("{}_{}: {{beta: {}, value: '{}*W + {}*{}'}}", "xyz"[axis], side < 0 ? "min" : "max",
                                    beta, beta, side * (1 - beta), wave(axis)));
      }
    }
    const std::string yaml = fmt::format(R"yaml(
model: {{name: custom, reactions: {{w: "W^2 - w^2 + (d*{squares} - 1)*(W - 2) - s*pi*cos(pi*x)*{slope}"}}}}
define: {{W: "2 + {wave}", s: {swing}, d: "0.5 + s*sin(pi*x)"}}
domain: {{size: [{sizes}], cells: [{counts}]}}
species: {{w: {{diffusion: d, initial: W, boundary: {boundary} }}}}
time: {{end: 0.3, tolerance: 1e-8}})yaml",
                                         fmt::arg("squares", squares), fmt::arg("slope", wave(0)),
                                         fmt::arg("wave", wave()), fmt::arg("swing", varies ? 0.2 : 0),
                                         fmt::arg("sizes", join(sizes)), fmt::arg("counts", join(counts)),
                                         fmt::arg("boundary", kind == "periodic" ? kind : "{" + join(faces) + "}"));
    return Simulation(experiment(yaml)).finish().largest_error(0, [&](const Point& at) { return exact(at, 0.3); });
  }
};

class SpaceOrder : public testing::TestWithParam<std::tuple<int, const char*, bool>> {};

TEST_P(SpaceOrder, IsTwo) {
  const Manufactured solution{std::get<0>(GetParam()), std::get<1>(GetParam()), std::get<2>(GetParam())};
  const int cells = std::array{0, 64, 32, 16}[solution.dimension];
  EXPECT_NEAR(std::log2(solution.error(cells) / solution.error(2 * cells)), 2, 0.2);
}

INSTANTIATE_TEST_SUITE_P(Walls, SpaceOrder,
                         testing::Combine(testing::Values(1, 2, 3),
                                          testing::Values("neumann", "dirichlet", "robin", "periodic"),
                                          testing::Bool()));

/// A cosine is an eigenvector of the grid's Laplacian, so W solves the semi-discrete system and only time errs.
Experiment standing_wave(const Overrides& settings) {
  return experiment(R"yaml(
model: {name: custom, reactions: {w: "W^2 - w^2 + (2*cos(2*t) + d*mu*sin(2*t))*cos(pi*x)"}}
define: {W: "1.5 + sin(2*t)*cos(pi*x)", mu: "(16*sin(pi/16))^2", d: 0.02}
domain: {size: [1], cells: [8]}
species: {w: {diffusion: d, initial: W}}
time: {end: 2})yaml",
                    settings);
}

double error_of_wave(Simulation& simulation, double time) {
  return simulation.largest_error(0, [&](const Point& at) { return 1.5 + std::sin(2 * time) * std::cos(pi * at[0]); });
}

double time_error(const Overrides& settings) {
  Simulation simulation(standing_wave(settings));
  return error_of_wave(simulation.finish(), 2);
}

/// The largest error after t = 1 of the multistep formula held at one order, with steps of about `step` whose length
/// swings by the share `swing` every dozen steps.
double multistep_error(int order, double step, double swing, const Overrides& settings) {
  Simulation simulation(standing_wave(settings));
  Workspace workspace{System(simulation.problem), simulation.specification.time,
                      std::vector<Fields>(order, simulation.integrator.state()), simulation.integrator.progress()};
  Multistep multistep(workspace);
  double time = 0, error = 0, start_up = 1e-7;
  for (int n = 0; time < 2; ++n) {
    start_up = std::min(1.1 * start_up, 1.0);
    const double length = step * start_up * (1 + swing * std::sin(n / 2.0));
    multistep.attempt({time, length}, 0);
    multistep.accept(order);
    time += length;
    simulation.integrator.state() = workspace.history[0];
    if (time > 1) error = std::max(error, error_of_wave(simulation, time));
  }
  return error;
}

class MultistepOrder : public testing::TestWithParam<std::tuple<int, double>> {};

TEST_P(MultistepOrder, IsTheFormulas) {
  const auto [order, swing] = GetParam();
  const double coarse = multistep_error(order, 0.01, swing, {}), fine = multistep_error(order, 0.005, swing, {});
  EXPECT_NEAR(std::log2(coarse / fine), order, 0.1);
}

TEST_P(MultistepOrder, SurvivesStiffDiffusion) {  // these steps are 5 to 20 times the explicit limit
  const auto [order, swing] = GetParam();
  const Overrides stiff{{"define.d", "4"}};
  const double coarse = multistep_error(order, 0.04, swing, stiff), fine = multistep_error(order, 0.01, swing, stiff);
  EXPECT_GT(std::log2(coarse / fine) / 2, order - 0.5);  // the constant varies with the degree
}

INSTANTIATE_TEST_SUITE_P(EvenAndVariableSteps, MultistepOrder,
                         testing::Combine(testing::Range(1, 6), testing::Values(0.0, 0.2)));

TEST(StabilizedOrder, ShowsInTheCostOfAccuracy) {  // under error control, the error falls as steps^-order
  for (const auto& [order, loose, tight] : {std::tuple(4, "3e-5", "3e-7"), std::tuple(5, "1e-8", "1e-11")}) {
    const auto error_and_steps = [](const char* tolerance) {
      Simulation simulation(standing_wave({{"time.method", "stabilized"}, {"time.tolerance", tolerance}}));
      simulation.integrator.advance(0.5);  // past the start-up
      const double first = simulation.integrator.progress().steps;
      const double error = error_of_wave(simulation.finish(), 2);
      return std::pair(error, simulation.integrator.progress().steps - first);
    };
    const auto [large, few] = error_and_steps(loose);
    const auto [small, many] = error_and_steps(tight);
    EXPECT_NEAR(std::log(large / small) / std::log(many / few), order, 0.5);
  }
}

class TimeOrder : public testing::TestWithParam<std::pair<const char*, int>> {};

TEST_P(TimeOrder, IsTheMethods) {
  const auto [method, order] = GetParam();
  const double coarse = time_error({{"time.method", method}, {"time.step", "0.0125"}});
  const double fine = time_error({{"time.method", method}, {"time.step", "0.00625"}});
  EXPECT_NEAR(std::log2(coarse / fine), order, 0.25);
}

TEST_P(TimeOrder, ErrorFollowsTheTolerance) {
  // The global error of a method of order p goes at worst as the tolerance to the power p/(p + 1).
  const auto [method, order] = GetParam();
  for (const double tolerance : {1e-4, 1e-7}) {
    const double error = time_error({{"time.method", method}, {"time.tolerance", fmt::format("{}", tolerance)}});
    EXPECT_LT(error, 2 * std::pow(tolerance, order / (order + 1.0)));
  }
}

INSTANTIATE_TEST_SUITE_P(Methods, TimeOrder,
                         testing::Values(std::pair("stabilized", 4), std::pair("imex", 3), std::pair("bdf", 2),
                                         std::pair("rosenbrock", 3), std::pair("explicit", 5)));

}  // namespace
}  // namespace ecotone
