// What users rely on from a run, at default settings unless a method is named.
#include "support/simulation.hpp"
#include "system/fused.hpp"

namespace ecotone {
namespace {

class EveryMethod : public testing::TestWithParam<const char*> {};

TEST_P(EveryMethod, ConservesMassBehindNoFluxWalls) {
  for (const char* shape : {"1", "x^2 + y^2 < 1.3 and (x - 0.3)^2 + (y - 0.1)^2 > 0.1"}) {
    Simulation simulation(experiment(R"yaml(
model: {name: custom, reactions: {u: 0, v: 0}}
domain: {size: [2.5, 2.4], origin: [-1.25, -1.2], cells: [31, 26]}
species:
  u: {diffusion: "0.1 + 0.3*(x > 0.2) + 0.05*sin(3*y)", initial: "1 + 0.9*noise"}
  v: {diffusion: 0.2, initial: "x < -0.5"}
time: {end: 0.5})yaml",
                                     {{"time.method", GetParam()}, {"domain.inside", shape}}));
    const Statistics u = simulation.figures(0), v = simulation.figures(1);
    simulation.finish();
    EXPECT_RELATIVE(simulation.figures(0).total, u.total, 1e-12);
    EXPECT_RELATIVE(simulation.figures(1).total, v.total, 1e-12);
    EXPECT_LT(simulation.figures(0).max, 1.5) << "diffusion should have acted";
  }
}

TEST_P(EveryMethod, LeavesAnAbsentPredatorAbsent) {
  Simulation simulation(experiment(beddington + R"yaml(
domain: {size: [12, 9], cells: [20, 14]}
species: {prey: {diffusion: 1, initial: "0.6 + 0.3*noise"}, predator: {diffusion: 0.5, initial: 0}}
time: {end: 60})yaml",
                                   {{"time.method", GetParam()}}));
  EXPECT_EQ(simulation.finish().figures(1).max, 0);
  EXPECT_EQ(simulation.figures(1).min, 0);
  EXPECT_NEAR(simulation.figures(0).mean, 1, 1e-4);
}

TEST_P(EveryMethod, GrowsATinyTuringModeAtItsLinearRate) {
  Simulation simulation(experiment(leslie_gower_kinetics + R"yaml(
domain: {size: [50], cells: [200]}
species:
  prey: {diffusion: 1, initial: "equilibrium + 1e-8*cos(5*pi*x/50)"}
  predator: {diffusion: 20, initial: equilibrium}
time: {end: 40})yaml",
                                   {{"time.method", GetParam()}}));
  const auto amplitude = [&] { return simulation.figures(0).max - simulation.figures(0).min; };
  simulation.integrator.advance(10);
  const double early = amplitude();
  simulation.finish();
  EXPECT_RELATIVE(std::log(amplitude() / early) / 30, 0.167716040, 0.02);
}

TEST_P(EveryMethod, SeesAShortHarvestBetweenItsSteps) {
  for (const char* harvest : {"50*(t > 37.3 and t < 37.31)", "50*exp(-((t - 37.3)/0.01)^2)/sqrt(pi)"}) {
    Simulation simulation(experiment("{model: {name: custom, reactions: {u: -h*u}}, species: {u: {initial: 1}}}",
                                     {{"define.h", harvest}, {"time.end", "100"}, {"time.method", GetParam()}}));
    EXPECT_RELATIVE(simulation.finish().figures(0).mean, std::exp(-0.5), 1e-5) << harvest;
  }
}

INSTANTIATE_TEST_SUITE_P(Methods, EveryMethod, testing::Values("auto", "imex", "bdf", "rosenbrock", "explicit"));

/// dw/dt by the fast path, in the order of `System::residual`.
std::vector<double> fused_rates(const System& system, double time, const Fields& state) {
  FusedSystem fused(system);
  const int n = system.member_count();
  std::vector<Array> residuals(n, system.problem().partition().make_padded());
  std::vector<double*> pointers(n);
  std::ranges::transform(residuals, pointers.begin(), [](Array& one) { return one.data(); });
  fused.add_reactions(time, 1, pointers, [&](FusedSystem::Pieces pieces) {
    for (int s = 0; s < n; ++s) {
      double* densities = fused.densities(s);
      for (const Span& piece : pieces) densities = std::copy_n(&state[s][piece.owned], piece.length, densities);
    }
  });
  fused.add_boundary_values(time, 1, pointers);
  for (int s = 0; s < n; ++s) {
    if (fused.transport_radius(s) == 0) continue;
    Array w = system.problem().partition().make_padded(), spare = w;
    for (const Span& piece : fused.pieces()) std::copy_n(&state[s][piece.owned], piece.length, &w[piece.padded]);
    pointers[s] = fused.add_diffusion_and_apply(s, {0, 0, {1}}, 1, pointers[s], w.data(), spare.data(), {});
  }
  std::vector<double> rates;
  for (const Span& piece : fused.pieces()) {
    for (Index i = 0; i < piece.length * n; ++i) rates.push_back(pointers[i % n][piece.padded + i / n]);
  }
  return rates;
}

TEST(Stepping, TheFastPathIsTheSystemsResidual) {
  for (const char* domain : {"{size: [60], cells: [700]}", "{size: [9, 4], cells: [45, 21]}",
                             "{size: [9, 4], cells: [45, 21], inside: '(x - 4)^2/5 + (y - 2)^2 < 3 or x > 8.5'}",
                             "{size: [2, 2, 2], cells: [9, 8, 7], inside: x^2 + y^2 + z^2 < 5}"}) {
    Simulation simulation(experiment(R"yaml(
model: {name: custom, reactions: {u: "u*(1 + sin(x - t) - u) - u*v", v: "v*(u - (x > 1)*t)", w: "u - w"}}
species:
  u: {diffusion: "0.1 + 0.3*(x > 1.3)", initial: "1 + 0.9*noise", boundary: {beta: 0.4, value: "1 + cos(x + t)"}}
  v: {diffusion: 0.2, initial: "1 + 0.9*noise", boundary: {type: dirichlet, value: t}}
  w: {diffusion: 0, initial: noise, signed: true}
time: {end: 1})yaml",
                                     {{"domain", domain}}));
    const System system(simulation.problem);
    std::vector<double> rates = system.make_vector();
    system.residual(0.7, system.pack(simulation.integrator.state()), rates);
    const double size = largest_difference(rates, system.make_vector());
    EXPECT_GT(size, 1);
    EXPECT_LT(largest_difference(fused_rates(system, 0.7, simulation.integrator.state()), rates), 1e-15 * size)
        << domain;
  }
}

TEST(Stepping, PreyAdvancesAtTheFisherSpeedAndTheFarEndStaysEmpty) {
  Simulation simulation(experiment(beddington + R"yaml(
domain: {size: [600], cells: [2400]}
species: {prey: {diffusion: 1, initial: "x < 5"}, predator: {diffusion: 0.5, initial: 0}}
time: {end: 100})yaml"));
  simulation.integrator.advance(50);
  const double early = simulation.figures(0).total;  // the length that is occupied
  EXPECT_RELATIVE((simulation.finish().figures(0).total - early) / 50, 2.0, 0.02);
  EXPECT_LT(std::abs(simulation.field(0).back()), 1e-100);
  EXPECT_EQ(simulation.figures(1).max, 0);
}

TEST(Stepping, AutoCopesWithStiffReactions) {  // Robertson's problem; the value at t = 40 is the classical one
  Simulation simulation(experiment(R"yaml(
model:
  name: custom
  reactions: {a: "-0.04*a + 1e4*b*c", b: "0.04*a - 1e4*b*c - 3e7*b^2", c: "3e7*b^2"}
domain: {size: [1], cells: [50]}
species: {a: {diffusion: 1, initial: 1}, b: {diffusion: 1, initial: 0}, c: {diffusion: 1, initial: 0}}
time: {end: 4000})yaml"));
  simulation.integrator.advance(40);
  EXPECT_RELATIVE(simulation.figures(0).mean, 0.7158271, 1e-4);
  EXPECT_LT(simulation.finish().integrator.progress().steps, 5000);
}

TEST(Stepping, AVeryShortMemoryIsNoMemory) {
  const std::string rest = R"yaml(
domain: {size: [20, 20], cells: [12, 12]}
species: {prey: {diffusion: 1, initial: 0.2 + 0.1*cos(x/3)}, predator: {diffusion: 1, initial: 0.2}}
time: {end: 20})yaml";
  Simulation stiff(experiment(
      "model: {name: beddington-deangelis-memory, parameters: {a: 2, b: 1, c: 0.5, d: 0.3, m: 1, delta: 1e6}}" + rest));
  EXPECT_LT(largest_difference(stiff.finish().field(1), Simulation(experiment(beddington + rest)).finish().field(1)),
            1e-4);
  EXPECT_LT(stiff.integrator.progress().steps, 2000);
}

TEST(Stepping, ImplicitIterationsDoNotGrowWithTheGrid) {
  for (const char* method : {"imex", "bdf", "rosenbrock"}) {
    const auto iterations = [&](const char* cells) {
      Simulation simulation(experiment(leslie_gower_kinetics + R"yaml(
domain: {size: [20, 20]}
species:
  prey: {diffusion: 1, initial: "0.2 + 0.05*cos(x)*cos(0.6*y)"}
  predator: {diffusion: 20, initial: 0.2}
time: {end: 1, step: 0.5})yaml",
                                       {{"time.method", method}, {"domain.cells", cells}}));
      const Progress& progress = simulation.finish().integrator.progress();
      return progress.linear_iterations / progress.linear_solves;
    };
    const double coarse = iterations("[32, 32]");
    EXPECT_LT(iterations("[128, 128]"), 1.3 * coarse + 1) << method;
  }
}

TEST(Stepping, SingularModelsSurviveLowDensities) {
  for (const char* model :
       {"{name: ratio-dependent, parameters: {A: 3, B: 1, C: 1, D: 0.2, E: 1}}",
        "{name: self-limiting, parameters: {delta: 0.5, beta: 1}, functions: {g: 1 - prey, p: 2*prey, q: prey}}"}) {
    Simulation simulation(experiment(R"yaml(
domain: {size: [30], cells: [60]}
species:
  prey: {diffusion: 1, boundary: dirichlet, initial: "x < 10"}
  predator: {diffusion: 0.5, initial: "0.3*(x > 5 and x < 20)"}
time: {end: 60})yaml",
                                     {{"model", model}}));
    simulation.finish();
    for (const int species : {0, 1}) {
      EXPECT_GT(simulation.figures(species).min, -1e-5);
      EXPECT_LT(simulation.figures(species).max, 1.01);
    }
  }
}

TEST(Stepping, FluxIsContinuousWhereTheDiffusivityJumps) {  // two resistances in series, meeting inside a cell
  Simulation simulation(experiment(R"yaml(
model: {name: custom, reactions: {u: 0}}
domain: {size: [1], cells: [40]}
species:
  u: {diffusion: "if(x < 0.3375, 1, 10)", initial: 0, boundary: {x_min: dirichlet, x_max: {type: dirichlet, value: 1}}}
time: {end: 5})yaml"));
  const auto resistance = [](double x) { return std::min(x, 0.3375) + std::max(x - 0.3375, 0.0) / 10; };
  EXPECT_LT(simulation.finish().largest_error(0, [&](const Point& at) { return resistance(at[0]) / resistance(1); }),
            1e-5);
}

TEST(Stepping, TheMemoryStartsAsTheWeightedPast) {
  const std::string yaml = R"yaml(
model: {name: beddington-deangelis-memory, parameters: {a: 3, b: 0, c: 0, d: 0.1, m: 2, delta: 4}}
species: {prey: {initial: 0.5}, predator: {initial: 0.2}}
time: {end: 1})yaml";
  EXPECT_NEAR(Simulation(experiment(yaml)).figures(2).mean, 0.1, 1e-15);
  EXPECT_NEAR(Simulation(experiment(yaml, {{"species.prey.history", "0.5*exp(t)"}})).figures(2).mean, 0.1 * 4 / 5,
              1e-10);
}

TEST(Stepping, DimensionalFormsAreTheScaledOnesInOtherUnits) {
  struct Case {
    const char *name, *dimensional, *scaled;
    double time, prey, predator;
  };
  for (const Case& one : std::initializer_list<Case>{
           {"beddington-deangelis", "{r: 2, K: 50, mu: 3, alpha: 25, beta: 0.4, gamma: 0.3, epsilon: 0.5, nu: 0.6}",
            "{A: 3, B: 0.8, C: 0.6, D: 0.3, E: 1.5}", 0.5, 50, 50},
           {"leslie-gower", "{r1: 2, K: 50, c: 3, B: 5, sigma: 0.5, r2: 0.8, s: 0.4, s1: 4}",
            "{alpha: 0.6, beta: 0.1, omega: 0.2, gamma: 0.4, b: 0.2}", 0.5, 50, 20},
           {"leslie-gower-khellaf-hamri",
            "{a1: 2, a2: 1, b1: 0.04, m1: 3, m2: 2.5, alpha1: 0.9, beta1: 0.5, gamma1: 10, k1: 15}",
            "{a: 0.6, alpha: 0.9, beta: 0.2, gamma: 0.2, b: 0.5, k: 0.3}", 0.5, 50, 20}}) {
    const auto end_state = [&](const char* form, const char* parameters, double time, double prey, double predator) {
      Simulation simulation(
          Experiment::from_text(fmt::format("model: {{name: {}, form: {}, parameters: {}}}\ntime: {{end: {}}}\n"
                                            "species: {{prey: {{initial: {}}}, predator: {{initial: {}}}}}",
                                            one.name, form, parameters, 6 * time, 0.7 * prey, 0.1 * predator)));
      return std::vector{simulation.finish().figures(0).mean / prey, simulation.figures(1).mean / predator};
    };
    EXPECT_LT(largest_difference(end_state("dimensional", one.dimensional, one.time, one.prey, one.predator),
                                 end_state("scaled", one.scaled, 1, 1, 1)),
              1e-7)
        << one.name;
  }
}

}  // namespace
}  // namespace ecotone
