// Forcing that is brief, or moves, against integrals in closed form.
#include <filesystem>
#include <fstream>

#include "support/simulation.hpp"

namespace ecotone {
namespace {

const char* const line = "{size: [1], cells: [10]}";
const char* const square = "{size: [1, 1], cells: [5, 4]}";
const char* const cube = "{size: [1, 1, 1], cells: [3, 2, 2]}";

Experiment harvest(const std::string& reaction, const std::string& domain, Overrides overrides = {}) {
  overrides.insert(overrides.begin(), {{"model.reactions.u", reaction}, {"domain", domain}});
  return experiment("{model: {name: custom}, species: {u: {diffusion: 0, initial: 1}}, time: {end: 12}}", overrides);
}

double error_from(double exact, const Experiment& source) {
  return Simulation(source).finish().largest_error(0, [&](const Point&) { return exact; });
}

double steps_of(const Experiment& source) {
  Simulation simulation(source);
  const Progress& progress = simulation.finish().integrator.progress();
  return progress.steps + progress.rejected_steps;
}

/// Each has the integral 0.5 over z.
const std::array pulses{"50*(abs(z0) < 0.005)",
                        "50*(z0 > 0) - 50*(z0 > 0.01)",
                        "50*exp(-(z0/0.01)^2)/sqrt(pi)",
                        "50*exp(-1e4*z0*z0)/sqrt(pi)",
                        "50*max(0, 1 - abs(z0)/0.01)",
                        "37.5*max(0, 1 - (z0/0.01)^2)",
                        "if(abs(z0) < 0.01, 37.5*(1 - (z0/0.01)^2), 0)",
                        "50*exp(20)*exp(-20 - (z0/0.01)^2)/sqrt(pi)",
                        "25/cosh(z0/0.01)^2",
                        "25*(tanh(z0/0.002) - tanh((z0 - 0.01)/0.002))",
                        "50/(1 + exp(-z0/0.001)) - 50/(1 + exp((0.01 - z0)/0.001))",
                        "100/pi/(1 + (z0/0.01)^2)^2",
                        "if(abs(z0) < 0.01, 50*cos(50*pi*z0)^2, 0)"};

const double survivors = std::exp(-0.5);

/// The method, and a bound on its error with a tolerance of 1e-6, and with a fixed step ten times the pulse.
struct Accuracy {
  const char* method;
  double controlled, fixed;
};

void PrintTo(const Accuracy& accuracy, std::ostream* out) { *out << accuracy.method; }

class Pulses : public testing::TestWithParam<Accuracy> {
 protected:
  static void expect_value(double exact, const std::string& reaction, const std::string& domain, Overrides overrides) {
    SCOPED_TRACE(reaction + " on " + domain + (overrides.empty() ? "" : " with " + overrides[0].second));
    overrides.insert(overrides.end(), {{"time.method", GetParam().method}, {"time.tolerance", "1e-6"}});
    EXPECT_LT(error_from(exact, harvest(reaction, domain, overrides)), GetParam().controlled);
    overrides.emplace_back("time.step", "0.1");
    EXPECT_LT(error_from(exact, harvest(reaction, domain, overrides)), GetParam().fixed);
  }
};

TEST_P(Pulses, ThatMoveAreFeltAtTheDefaultTolerance) {
  const Overrides overrides{{"model.parameters.h", "50*(abs(t - 10*x - 0.37) < 0.005)"},
                            {"time.method", GetParam().method}};
  EXPECT_LT(error_from(survivors, harvest("-h*u", line, overrides)), GetParam().controlled / 5);
}

TEST_P(Pulses, OfEveryShapeAreFeltInEveryCell) {
  for (const char* pulse : pulses)
    expect_value(survivors, "-h*u", line, {{"model.parameters.h", pulse}, {"define.z0", "t - 10*x - 0.37"}});
}

TEST_P(Pulses, MoveInTwoAndThreeDimensions) {
  for (const char* pulse : {pulses[0], pulses[2]}) {
    expect_value(survivors, "-h*u", square, {{"define.h", pulse}, {"define.z0", "t - 7*sqrt(x^2 + y^2) - 0.4"}});
    expect_value(survivors, "-h*u", cube, {{"define.h", pulse}, {"define.z0", "t - 5*x - 3.1*y - 2.3*z"}});
  }
}

TEST_P(Pulses, MayBeMixedWithTheSpecies) {
  expect_value(std::exp(-1), "if(abs(t - 10*x) < 0.01, -50*u, 0)", line, {});
  expect_value(survivors, "50*u*(t > 10*x + 0.01) - 50*u*(t > 10*x)", line, {});
  const Overrides timed_by_v{{"model.reactions.v", "0"}, {"species.v", "{diffusion: 0, initial: 1 + 10*x}"}};
  expect_value(survivors, "-50*u*exp(-((t - v)/0.01)^2)/sqrt(pi)", line, timed_by_v);
}

TEST_P(Pulses, ShowOnALargeBackground) {
  for (const char* pulse : {pulses[0], pulses[2], pulses[6]}) {
    const Overrides overrides{{"define.h", pulse}, {"define.z0", "t - 10*x - 0.37"}, {"define.rise", "1000*t"}};
    expect_value(std::exp(-0.05), "(1000 + rise - (1000 + rise + h/10))*u", line, overrides);
  }
}

TEST_P(Pulses, MayRecur) {
  const char* const pair = "{size: [1], cells: [2]}";
  expect_value(std::exp(-0.6), "-5*u*(t + x - floor(t + x) < 0.01)", pair, {});
  expect_value(std::exp(-0.6), "-5*u*(cos(2*pi*(t + x)) > cos(0.01*pi))", pair, {});
  // The mean of cos^(2n) is C(2n, n)/4^n.
  const double mean = std::exp(std::lgamma(4001) - 2 * std::lgamma(2001) - 4000 * std::log(2));
  expect_value(std::exp(-48 * mean), "-4*u*cos(pi*(t + x))^4000", pair, {});
}

TEST_P(Pulses, ComeThroughAWall) {  // a flux of d times the value, for as long as the pulse lasts at each place
  for (const char* pulse : {pulses[0], pulses[2]}) {
    for (const bool is_fixed : {false, true}) {
      Experiment source = harvest("0", square,
                                  {{"define.h", pulse},
                                   {"define.z0", "t - 10*y - 0.37"},
                                   {"species.u.diffusion", "0.1"},
                                   {"species.u.boundary", "{all: neumann, x_min: {type: neumann, value: h}}"},
                                   {"time.method", GetParam().method},
                                   {"time.tolerance", "1e-6"}});
      if (is_fixed) source.set("time.step", 0.1);
      EXPECT_NEAR(Simulation(source).finish().figures(0).total, 1.05,
                  0.1 * (is_fixed ? GetParam().fixed : GetParam().controlled))
          << pulse;
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Methods, Pulses,
                         testing::Values(Accuracy{"auto", 1e-4, 1e-3}, Accuracy{"imex", 1e-4, 1e-3},
                                         Accuracy{"bdf", 1e-3, 3e-3}, Accuracy{"rosenbrock", 1e-4, 1e-3},
                                         Accuracy{"explicit", 1e-4, 1e-3}));

TEST(Forcing, APulseMayArriveWhenARasterSays) {
  const auto path = std::filesystem::path(testing::TempDir()) / fmt::format("ecotone-arrival-{}.csv", getpid());
  std::ofstream(path) << "1.5,7.25,3,11,2.125\n9,0.5,4.75,6,8.5\n";
  const Overrides overrides{{"define.arrival", fmt::format("{{file: '{}'}}", path.string())}};
  EXPECT_LT(error_from(survivors, harvest("-50*u*(abs(t - arrival) < 0.005)", square, overrides)), 1e-4);
  // These cells hold two pixels each, and so lose half as much at two times.
  EXPECT_LT(
      error_from(survivors, harvest("-50*u*(abs(t - arrival) < 0.005)", "{size: [1, 1], cells: [5, 1]}", overrides)),
      1e-4);
  std::filesystem::remove(path);
}

TEST(Forcing, AnOutputTimeMayFallWithinAPulse) {
  Simulation simulation(harvest("-37.5*u*max(0, 1 - ((t - 2)/0.01)^2)", line, {{"time.step", "0.1"}}));
  simulation.integrator.advance(1.991);
  EXPECT_NEAR(simulation.finish().figures(0).mean, survivors, 1e-4);
}

TEST(Forcing, ARunGoesOnFromAnyStepBitForBit) {
  for (const Overrides& overrides : {Overrides{}, Overrides{{"time.step", "0.1"}}}) {
    const Experiment source = harvest("-50*u*(abs(t - 10*x - 0.37) < 0.005)", line, overrides);
    Simulation whole(source), broken(source);
    std::optional<Integrator> resumed;
    for (Integrator* last = &broken.integrator; last->time() < 12; last = &*resumed) {
      for (int k = 0; k < 7 && last->time() < 12; ++k) last->step(12);
      std::vector<Fields> history;
      last->show_history([&](std::span<const Fields> levels) { history.assign(levels.begin(), levels.end()); });
      const Progress progress = Progress::from_numbers(last->progress().to_numbers(), 1);
      resumed.emplace(broken.problem, broken.specification.time, std::move(history), progress);
    }
    EXPECT_TRUE(std::ranges::equal(resumed->state()[0], whole.finish().integrator.state()[0]));
  }
}

TEST(Forcing, APulseThatADensityTimesIsFelt) {
  Overrides overrides{{"model.reactions.v", "0.1"}, {"species.v", "{diffusion: 0, initial: 1 + 8*x}"}};
  const char* const reaction = "-45*u*(abs(t - v) < 0.005)";  // t gains on v at the rate 0.9
  EXPECT_LT(error_from(survivors, harvest(reaction, line, overrides)), 1e-3);
  overrides.emplace_back("time.step", "0.1");
  EXPECT_LT(error_from(survivors, harvest(reaction, line, overrides)), 5e-3);
}

TEST(Forcing, ADensityIsComparedWithAThresholdThatDipsBriefly) {  // below 0.5 for |t - 10 x| < 0.01 sqrt(log 2)
  const char* const reaction = "-25/sqrt(log(2))*u*(v > 1 - exp(-((t - 10*x)/0.01)^2))";
  const Overrides overrides{{"model.reactions.v", "0"}, {"species.v", "{diffusion: 0, initial: 0.5}"}};
  EXPECT_LT(error_from(survivors, harvest(reaction, line, overrides)), 1e-3);
}

const char* const many_cells = "{size: [1, 1], cells: [36, 33]}";  // too many to stop at every jump
const char* const oblique_pulse = "-50*u*(abs(t - 7*x - 3.1*y - 0.37) < 0.005)";

TEST(Forcing, APulseIsFeltWhereEachOfManyCellsHasItsOwnTime) {
  EXPECT_LT(error_from(survivors, harvest(oblique_pulse, many_cells)), 1e-3);
  EXPECT_LT(error_from(survivors, harvest(oblique_pulse, many_cells, {{"time.step", "0.1"}})), 1e-4);
}

TEST(Forcing, ComparisonsThatRoundingLeavesOpenDoNotStallTheRun) {
  EXPECT_LT(error_from(std::exp(-0.6), harvest("-0.1*u*(floor(t) - 2*floor(t/2) == 0)", line)), 1e-4);
  EXPECT_LT(error_from(std::exp(-1.2), harvest("-0.1*u*(sin(t + x) >= -1)", line)), 1e-4);
}

TEST(Forcing, OrdinaryMovingForcingTakesFewSteps) {
  const auto steps = [](const char* growth, const Overrides& more = {}) {
    Overrides overrides{{"define.r", growth}, {"species.u.diffusion", "0.01"}};
    overrides.insert(overrides.end(), more.begin(), more.end());
    return steps_of(harvest("u*(r - u)", many_cells, overrides));
  };
  EXPECT_LT(steps("1 + 0.5*sin(5*x + 3*y - t)"), 300);
  EXPECT_LT(steps("2*exp(-((x - t/12)^2 + (y - 0.5)^2)/0.05) - 1"), 300);
  // Stopping at each of the 1,188 cells' jumps would take ten times as many.
  const char* const edge = "if(x + 0.3137*y > t/10, 1, 0.5)";
  EXPECT_LT(steps(edge, {{"time.tolerance", "1e-3"}}), 1000);
  EXPECT_EQ(steps(edge, {{"time.step", "0.05"}}), 240);
}

TEST(RanksAgree, OnMovingPulsesBitForBit) {
  const Team world(MPI_COMM_WORLD);
  const std::vector<std::pair<const char*, const char*>> cases{
      {"-50*u*(abs(t - 10*x - 0.37) < 0.005)", line},
      {oblique_pulse, many_cells},
      {"-50*u*exp(-((t - 2*x - y)/0.01)^2)", square},
      {"-50*u*(abs(t - 2*x - u) < 0.005)", square},
      {"-u*max(0, 1 - 100*abs(t - x - z))", "{size: [1, 1, 1], cells: [4, 4, 9], inside: z < 0.5}"}};
  for (const auto& [reaction, domain] : cases) {
    const Experiment source = harvest(reaction, domain,
                                      {{"time.end", "2"},
                                       {"species.u.diffusion", "0.01"},
                                       {"species.u.boundary", "{beta: 0.1, value: 'abs(t - x - 0.3) < 0.01'}"}});
    const Subteam two(world, world.rank() < 2 ? 0 : 1);
    const std::vector<double> alone = Simulation(source, MPI_COMM_SELF).finish().field(0);
    for (MPI_Comm comm : {two.team().comm(), world.comm()})
      EXPECT_EQ(largest_difference(Simulation(source, comm).finish().field(0), alone), 0) << reaction;
  }
}

}  // namespace
}  // namespace ecotone
