// Normal forms against closed forms, and the amplitudes that they predict against simulations.
#include <gmock/gmock.h>

#include "support/simulation.hpp"
#include "verdicts/amplitude_equations.hpp"
#include "verdicts/criticality.hpp"
#include "verdicts/grid_normal_form.hpp"

namespace ecotone {
namespace {

using enum Criticality;
using testing::Contains;
using testing::HasSubstr;

/// With Du = 1 and a = 2, the band opens at b = (1 + eta)^2 and mu = eta. There is no Hopf point below b = 1 + a^2.
const std::string brusselator = R"yaml(
model: {name: custom, parameters: {a: 2, b: 2}, reactions: {u: a - (b + 1)*u + u^2*v, v: b*u - u^2*v}}
define: {eta: 0.5}
domain: {size: [10], cells: [20]}
species: {u: {diffusion: 1}, v: {diffusion: (a/eta)^2}}
)yaml";

/// Every kind of movement that depends on the densities. The equilibrium is (1, 1).
const std::string movers = R"yaml(
model: {name: custom, parameters: {chi: 5}, reactions: {u: u*(1 - u), v: u - v}}
domain: {size: [3], cells: [96]}
species:
  u: {diffusion: 0.5 + 0.3*u^2, motility: 0.4/(1 + v), taxis: {v: chi*v}}
  v: {diffusion: exp(0.2*(v - u)), cross_diffusion: {u: 0.1*u*v}}
)yaml";

std::string text(double value) { return fmt::format("{}", value); }

Specification specified(const Experiment& source) { return specify(source.document(), Purpose::analyze); }

Threshold only(const std::vector<Threshold>& list, Threshold::Kind kind) {
  EXPECT_EQ(std::ranges::count(list, kind, &Threshold::kind), 1);
  const auto found = std::ranges::find(list, kind, &Threshold::kind);
  return found != list.end() ? *found : Threshold();
}

Experiment brusselator_with(double eta) {
  return experiment(brusselator, {{"define.eta", text(eta)}, {"model.parameters.a", "5"}});
}

Onset opening_at(double eta) {
  const double b = std::pow(1 + eta, 2);
  const Family family(Team(MPI_COMM_WORLD), brusselator_with(eta).document(), "model.parameters.b", 0, 2 * b);
  return band_onset(family, {b, 0, {5, b / 5}, eta, 0});
}

/// The coefficient of cos(k x) in a field on a box.
double cosine_part(Simulation& run, int half_waves) {
  const std::vector<double> field = run.field(0);
  const Index cells = run.problem.grid().cells[0];
  double sum = 0;
  for (Index i = 0; i < std::ssize(field); ++i)
    sum += field[i] * std::cos(pi * half_waves * (static_cast<double>(i % cells) + 0.5) / static_cast<double>(cells));
  return 2 * sum / static_cast<double>(field.size());
}

TEST(NormalForms, TheBrusselatorsStripesAreSupercriticalBetweenTwoRatios) {
  constexpr double lower = 0.20676212, upper = 2.41823788, digit = 2e-8;
  EXPECT_EQ(opening_at(lower - digit).criticality, subcritical);
  EXPECT_EQ(opening_at(lower + digit).criticality, supercritical);
  EXPECT_EQ(opening_at(upper - digit).criticality, supercritical);
  EXPECT_EQ(opening_at(upper + digit).criticality, subcritical);
  const Thresholds on_the_line =
      threshold(brusselator_with((21 + std::sqrt(313.0)) / 16), "model.parameters.b", 11.6, 11.7);
  EXPECT_EQ(on_the_line.band_openings.at(0).pattern, Pattern::holes);
  EXPECT_EQ(on_the_line.band_openings.at(0).criticality, undecided);
  EXPECT_THAT(on_the_line.notes, Contains(HasSubstr("cubic coefficient is within its error of zero")));
}

TEST(NormalForms, TheBrusselatorsHexagonsTurnFromSpotsToHoles) {
  EXPECT_EQ(opening_at(1 - 1e-7).pattern, Pattern::spots);
  EXPECT_EQ(opening_at(1).pattern, Pattern::undecided);
  EXPECT_EQ(opening_at(1 + 1e-7).pattern, Pattern::holes);
}

TEST(NormalForms, OddReactionsGiveStripes) {
  const Thresholds found = threshold(experiment(R"yaml(
model: {name: custom, parameters: {r: 0.5}, reactions: {u: r*(u - 2) - (u - 2)^3 - (v - 3), v: 2*(u - 2) - 1.5*(v - 3)}}
domain: {size: [10], cells: [20]}
species: {u: {diffusion: 1}, v: {diffusion: 20}})yaml"),
                                     "model.parameters.r", 0.3, 0.9);
  const Threshold opening = only(found.band_openings, Threshold::Kind::turing);
  EXPECT_EQ(opening.pattern, Pattern::stripes);
  EXPECT_EQ(opening.criticality, supercritical);
}

TEST(NormalForms, TheBrusselatorsLyapunovCoefficientIsTheClosedForm) {
  const double a = 1.5, b = 1 + a * a;
  const AmplitudeEquations equations(
      specified(experiment(brusselator, {{"model.parameters.a", text(a)}, {"model.parameters.b", text(b)}})),
      std::array{a, b / a}, 0, {0, a});
  // For an eigenvector whose first entry is 1.
  EXPECT_RELATIVE(equations.along({Ripple()}).cubic.value / std::norm(equations.mode()[0]), -(2 + a * a) / (2 * a * a),
                  1e-12);
}

TEST(NormalForms, AHopfPointIsUndecidedJustWhereItsCoefficientVanishes) {
  // The quadratic terms add 1/4 to s in dr/dt = p r + s r^3.
  const Experiment source = experiment(R"yaml(
model:
  name: custom
  parameters: {p: 0, s: 0}
  reactions: {u: p*u - v + 2*u^2 + u*v + s*u*(u^2 + v^2), v: u + p*v + s*v*(u^2 + v^2)}
species: {u: {signed: true}, v: {signed: true}})yaml");
  for (const auto& [s, expected] : {std::pair(-0.25001, supercritical), {-0.25, undecided}, {-0.24999, subcritical}}) {
    const Family family(Team(MPI_COMM_WORLD), Experiment(source).set("model.parameters.s", s).document(),
                        "model.parameters.p", -1, 1);
    EXPECT_EQ(uniform_onset(family, {0, 1e-12, {0, 0}, 0, 1}).criticality, expected);
  }
}

TEST(NormalForms, TheFirstModeOfAHabitatDecidesItsCriticality) {
  const auto first = [](const std::string& domain) {
    return threshold(experiment(brusselator, {{"domain", domain}}), "model.parameters.b", 2.1, 2.6)
        .thresholds.at(0)
        .criticality;
  };
  const double wavelength = 2 * pi / std::sqrt(0.5);
  EXPECT_EQ(first(fmt::format("{{size: [{}], cells: [20]}}", wavelength)), supercritical);
  EXPECT_EQ(first(fmt::format("{{size: [{}, {}], cells: [8, 8]}}", wavelength, wavelength / std::sqrt(3))),
            transcritical)
      << "this rectangle holds hexagons";
}

TEST(NormalForms, AMirrorMakesAPitchforkOfAnUnevenStatesBranchPoint) {
  for (const auto& [diffusion, expected] :
       {std::pair("1 + 0.001*(x - 4)^2", supercritical), {"1 + 0.02*x", transcritical}}) {
    const Thresholds found =
        threshold(experiment(leslie_gower_kinetics + "domain: {size: [8], cells: [16]}",
                             {{"species.prey.diffusion", diffusion}, {"species.predator.diffusion", "8"}}),
                  "species.predator.diffusion", 4, 7);
    EXPECT_EQ(only(found.thresholds, Threshold::Kind::branch).criticality, expected);
  }
}

TEST(NormalForms, TheGridsHopfFormIsTheClosedOneOnAUniformState) {
  const Specification specification =
      specified(experiment(brusselator, {{"model.parameters.b", "5"}, {"define.eta", "2"}}));
  Problem problem(Team(MPI_COMM_WORLD), specification);
  const System system(problem);
  Fields state = system.make_state();
  std::ranges::fill(state[0], 2);
  std::ranges::fill(state[1], 2.5);
  EXPECT_RELATIVE(grid_normal_form(system, state, {0, 2}, 1).cubic.value,
                  AmplitudeEquations(specification, std::array{2.0, 2.5}, 0, {0, 2}).along({Ripple()}).cubic.value,
                  1e-6);
}

TEST(NormalForms, TheGridsFormConvergesToTheClosedOneWithMovement) {
  const Experiment source = experiment(movers);
  const Threshold onset = threshold(source, "model.parameters.chi", 2, 8).thresholds.at(0);
  const Specification specification = specified(Experiment(source).set("model.parameters.chi", onset.value));
  const double mu = std::pow(pi / 3, 2);
  // A mode with a mean square of 1 is sqrt 2 cos(k x), so its amplitude is sqrt 2 A.
  const double exact =
      AmplitudeEquations(specification, std::array{1.0, 1.0}, mu, 0).along(stripes(mu)).cubic.value / 2;
  const auto on_grid = [&](Index cells) {
    Problem problem(Team(MPI_COMM_WORLD), specification, specification.domain.grid.with_cells({cells, 1, 1}));
    const System system(problem);
    Fields state = system.make_state();
    std::ranges::fill(state.all(), 1);
    return grid_normal_form(system, state, 0, 1).cubic.value;
  };
  EXPECT_RELATIVE((4 * on_grid(96) - on_grid(48)) / 3, exact, 1e-4);
}

TEST(Onsets, ACycleHasThePredictedAmplitude) {
  const double hopf = 1.0330011294;
  const Experiment source = experiment(R"yaml(
model: {name: beddington-deangelis, parameters: {A: 5, B: 5, C: 1, D: 0.5, E: 5}}
species: {prey: {initial: 1.02*equilibrium}, predator: {initial: equilibrium}}
time: {end: 30000})yaml");
  const Experiment at = Experiment(source).set("model.parameters.C", hopf),
                   past = Experiment(source).set("model.parameters.C", hopf - 0.003);
  const Equilibrium rest = analyze(at).equilibria.back();
  const AmplitudeEquations equations(specified(at), rest.state, 0, rest.eigenvalues[0]);
  const double growth = analyze(past).equilibria.back().eigenvalues[0].real();
  const double predicted =
      2 * equations.mode()[0].real() * std::sqrt(-growth / equations.along({Ripple()}).cubic.value);

  Simulation run(past);
  run.finish();
  std::vector<double> prey;
  for (int k = 1; k <= 400; ++k) {
    run.integrator.advance(30000 + 0.05 * k);
    prey.push_back(run.field(0)[0]);
  }
  EXPECT_RELATIVE((std::ranges::max(prey) - std::ranges::min(prey)) / 2, predicted, 0.01);
}

TEST(Onsets, StripesHaveThePredictedAmplitude) {
  const double mu = 0.5, opening = 2.25, b = 1.002 * opening;
  const auto equations_at = [&](double value) {
    return AmplitudeEquations(specified(experiment(brusselator, {{"model.parameters.b", text(value)}})),
                              std::array{2.0, value / 2}, mu, 0);
  };
  const AmplitudeEquations equations = equations_at(opening);
  const double predicted = 2 * equations.mode()[0].real() *
                           std::sqrt(-equations_at(b).eigenvalue().real() / equations.along(stripes(mu)).cubic.value);
  Simulation run(experiment(brusselator, {{"model.parameters.b", text(b)},
                                          {"domain", fmt::format("{{size: [{}], cells: [48]}}", pi / std::sqrt(mu))},
                                          {"species.u.initial", "2 + 0.05*cos(sqrt(eta)*x)"},
                                          {"species.v.initial", "b/2"},
                                          {"time", "{end: 3000, tolerance: 1e-7}"}}));
  EXPECT_RELATIVE(cosine_part(run.finish(), 1), predicted, 0.01);
}

TEST(Onsets, StripesOfMovingSpeciesHaveThePredictedAmplitude) {
  const Experiment source = experiment(movers, {{"species.u.initial", "1 + 0.05*cos(pi*x/3)"},
                                                {"species.v.initial", "1"},
                                                {"time", "{end: 4000, tolerance: 1e-7}"}});
  const Threshold onset = threshold(source, "model.parameters.chi", 2, 8).thresholds.at(0);
  EXPECT_EQ(onset.criticality, supercritical);
  const double mu = std::pow(pi / 3, 2);
  const Experiment past = Experiment(source).set("model.parameters.chi", 1.002 * onset.value);
  const AmplitudeEquations equations(specified(Experiment(source).set("model.parameters.chi", onset.value)),
                                     std::array{1.0, 1.0}, mu, 0);
  const double growth = AmplitudeEquations(specified(past), std::array{1.0, 1.0}, mu, 0).eigenvalue().real();
  Simulation run(past);
  EXPECT_RELATIVE(cosine_part(run.finish(), 1),
                  2 * equations.mode()[0].real() * std::sqrt(-growth / equations.along(stripes(mu)).cubic.value), 0.01);
}

TEST(Onsets, HexagonsHaveThePredictedAmplitudeAndSign) {
  for (const double eta : {0.95, 1.05}) {  // the theory is one of small quadratic terms
    const double opening = std::pow(1 + eta, 2), b = 1.0005 * opening, wavelength = 2 * pi / std::sqrt(eta);
    const Experiment source = experiment(
        brusselator,
        {{"define.eta", text(eta)},
         {"domain", fmt::format("{{size: [{}, {}], cells: [24, 12]}}", wavelength, wavelength / std::sqrt(3))},
         {"define.k", "sqrt(eta)"},
         {"species.u.initial", "2 + 0.05*cos(k*x/2)*cos(sqrt(3)*k*y/2)"},  // which favours neither sign
         {"species.v.initial", "b/2"},
         {"time", "{end: 3000, tolerance: 1e-7}"}});
    const auto equations_at = [&](double value) {
      return AmplitudeEquations(specified(Experiment(source).set("model.parameters.b", value)),
                                std::array{2.0, value / 2}, eta, 0);
    };
    const AmplitudeEquations equations = equations_at(opening);
    const NormalForm form = equations.along(hexagons(eta));
    const double growth = equations_at(b).eigenvalue().real(), a = form.quadratic.value, c = form.cubic.value;
    const double amplitude = -(a + std::copysign(std::sqrt(a * a - 4 * c * growth), a)) / (2 * c);
    Simulation run(Experiment(source).set("model.parameters.b", b));
    const double observed = cosine_part(run.finish(), 2);
    EXPECT_RELATIVE(observed, 2 * equations.mode()[0].real() * amplitude, 0.05);
    EXPECT_EQ(observed > 0 ? Pattern::spots : Pattern::holes, opening_at(eta).pattern);
  }
}

}  // namespace
}  // namespace ecotone
