// Values of the continuous problems from Chebyshev collocation, closed forms and DOP853, on boxes and as ODEs.
#include "support/simulation.hpp"

namespace ecotone {
namespace {

const std::string interval = R"yaml(
domain: {size: [10], cells: [200]}
species: {prey: {diffusion: 1, boundary: dirichlet}, predator: {diffusion: 0.5, boundary: dirichlet}}
)yaml";
const std::string turing_interval = R"yaml(
domain: {size: [50], cells: [200]}
species: {prey: {diffusion: 1}, predator: {diffusion: 20}}
)yaml";
const std::string cycling = "model: {name: beddington-deangelis, parameters: {A: 5, B: 5, C: 0.5, D: 0.5, E: 5}}\n";
const std::string memory =
    "model: {name: beddington-deangelis-memory, parameters: {a: 3, b: 1, c: 0.01, d: 0.1, m: 2, delta: 4}}\n";

void expect_thresholds(const Thresholds& found, Threshold::Kind kind, const std::vector<double>& expected) {
  std::vector<Threshold> list = found.thresholds;
  std::erase_if(list, [&](const Threshold& one) { return one.kind != kind; });
  ASSERT_EQ(list.size(), expected.size()) << to_text(found);
  for (std::size_t k = 0; k < list.size(); ++k) {
    EXPECT_RELATIVE(list[k].value, expected[k], 1e-6);
    EXPECT_NEAR(list[k].value, expected[k], list[k].error + 1e-9 * expected[k]) << "the error should cover it";
  }
}

Criterion criterion(const Analysis& analysis, const std::string& source) {
  for (const auto& one : analysis.criteria) {
    if (one.source.ends_with(source)) return one;
  }
  throw std::out_of_range("there is no criterion " + source);
}

TEST(ReferenceAnalysis, BeddingtonEquilibrium) {
  const Equilibrium found = analyze(experiment(beddington)).equilibria.back();
  EXPECT_LT(largest_difference(found.state, {0.5177446879, 0.4161418768}), 1e-9);
  EXPECT_LT(std::abs(found.eigenvalues[0] - std::complex(-0.2046186213, 0.2463502707)), 1e-9);
  EXPECT_EQ(found.stability, Stability::stable);
}

TEST(ReferenceAnalysis, InvasionRatesOnAnInterval) {
  for (const auto& row : std::vector<std::array<double, 4>>{{0, 0, 1, 0.2},
                                                            {0.25, 0.25, 0.9582930557, 0.1700673595},
                                                            {0.5, 0.5, 0.9309532182, 0.1511875824},
                                                            {1, 1, 0.9013039560, 0.1288256381},
                                                            {1, 0, 0.9013039560, 0.1432185222}}) {
    const Permanence found = analyze(experiment(beddington + interval)
                                         .set("species.prey.boundary.beta", row[0])
                                         .set("species.predator.boundary.beta", row[1]))
                                 .permanence;
    EXPECT_RELATIVE(invasion_rate(found, "prey").value, row[2], 1e-6);
    const Estimate predator = invasion_rate(found, "predator", "prey");
    EXPECT_RELATIVE(predator.value, row[3], 1e-6);
    EXPECT_NEAR(predator.value, row[3], predator.error + 1e-10);
    EXPECT_EQ(found.verdict, Permanence::Verdict::permanent);
  }
}

TEST(ReferenceAnalysis, InvasionRatesOnARectangle) {
  const Analysis found = analyze(experiment(beddington + interval, {{"domain", "{size: [10, 8], cells: [100, 80]}"}}));
  EXPECT_RELATIVE(invasion_rate(found.permanence, "prey").value, 0.7470913872, 1e-6);
  EXPECT_NEAR(invasion_rate(found.permanence, "predator", "prey").value, 0.0081298103, 1e-6);
  EXPECT_EQ(found.permanence.basis, "Cantrell-Cosner Theorem 4.4");
  EXPECT_EQ(found.steady_state.value().stability, Stability::stable);
}

TEST(ReferenceAnalysis, LeslieGowerInvasionRates) {
  const Permanence found = analyze(experiment(leslie_gower_kinetics + R"yaml(
domain: {size: [20], cells: [200]}
species: {prey: {diffusion: 1, boundary: {beta: 0.5}}, predator: {diffusion: 5, boundary: {beta: 0.5}}})yaml"))
                               .permanence;
  EXPECT_RELATIVE(invasion_rate(found, "prey").value, 0.9795833049, 1e-6);
  EXPECT_RELATIVE(invasion_rate(found, "predator").value, 0.3979165246, 1e-6);
  EXPECT_RELATIVE(invasion_rate(found, "prey", "predator").value, 0.3788219968, 1e-6);
}

TEST(ReferenceAnalysis, EigenvaluesWithASignChangingWeight) {
  const std::string yaml = "{domain: {size: [1], cells: [200]}, eigen: {diffusion: 0.1, weight: cos(pi*x) - 0.2}}";
  const Eigenvalues closed = eigen(experiment(yaml)),
                    lethal = eigen(experiment(yaml, {{"eigen.boundary", "dirichlet"}}));
  EXPECT_RELATIVE(closed.lambda1.value().value, 4.24255729, 1e-6);
  EXPECT_RELATIVE(closed.sigma1.value, 0.1815593143, 1e-6);
  EXPECT_RELATIVE(lethal.lambda1.value().value, 60.80351936, 1e-6);
  EXPECT_RELATIVE(lethal.sigma1.value, -1.1039720626, 1e-6);
}

TEST(ReferenceAnalysis, TuringBandAndModes) {
  const Analysis analysis = analyze(experiment(leslie_gower_kinetics + turing_interval));
  const Turing& turing = analysis.turing;
  EXPECT_LT(largest_difference(analysis.equilibria.back().state, {1.0 / 6, 13.0 / 60}), 1e-14);
  EXPECT_EQ(turing.verdict, Turing::Verdict::unstable);
  EXPECT_RELATIVE(turing.critical_diffusion_ratio.value(), 4.8034289956, 1e-9);
  EXPECT_RELATIVE(turing.band.value()[0], 0.0126304372, 1e-8);
  EXPECT_RELATIVE(turing.band.value()[1], 0.3298909304, 1e-8);
  EXPECT_RELATIVE(turing.peak.value().growth_rate, 0.1698908271, 1e-8);
  EXPECT_NEAR(turing.peak.value().mu, 0.082068, 1e-6);
  ASSERT_EQ(turing.modes.size(), 8);
  EXPECT_EQ(turing.modes.front().index, std::vector{2});
  EXPECT_EQ(turing.fastest.value().index, std::vector{5});
  EXPECT_RELATIVE(turing.fastest.value().growth_rate, 0.167716040, 1e-8);
  EXPECT_EQ(analyze(experiment(leslie_gower_kinetics + turing_interval, {{"domain.size", "[4]"}})).turing.verdict,
            Turing::Verdict::stable);
}

TEST(ReferenceAnalysis, BeddingtonTuringBand) {
  const Analysis found =
      analyze(experiment(beddington + turing_interval, {{"model.parameters", "{A: 10, B: 10, C: 4, D: 2, E: 40}"},
                                                        {"species.predator.diffusion", "200"}}));
  EXPECT_LT(largest_difference(found.equilibria.back().state, {0.25, 0.375}), 1e-14);
  EXPECT_RELATIVE(found.turing.critical_diffusion_ratio.value(), 124.6151107, 1e-8);
  EXPECT_RELATIVE(found.turing.band.value()[0], 0.0226463822, 1e-8);
  EXPECT_RELATIVE(found.turing.band.value()[1], 0.0993536178, 1e-8);
}

TEST(ReferenceAnalysis, TwoLeslieGowerEquilibria) {
  const auto found = analyze(experiment(leslie_gower_kinetics, {{"model.parameters.alpha", "0.8"},
                                                                {"model.parameters.beta", "0.02"},
                                                                {"model.parameters.omega", "0.1"}}))
                         .equilibria;
  ASSERT_EQ(found.size(), 5);
  EXPECT_RELATIVE(found[3].state[0], 0.0804058707, 1e-8);
  EXPECT_RELATIVE(found[4].state[0], 0.1695941293, 1e-8);
}

TEST(ReferenceAnalysis, KhellafHamriCriteria) {
  const std::string model = "model: {name: leslie-gower-khellaf-hamri}";
  const Analysis calm =
      analyze(experiment(model, {{"model.parameters", "{a: 0.2, alpha: 1, beta: 0.5, gamma: 2, b: 1, k: 1}"}}));
  EXPECT_RELATIVE(calm.equilibria.back().state[0], 0.9012814197, 1e-9);
  EXPECT_DOUBLE_EQ(criterion(calm, "Theorem 2.5").margin.value(), 3.25);
  EXPECT_EQ(criterion(calm, "Theorem 5.1").status, Criterion::Status::holds);

  const Analysis wild =
      analyze(experiment(model, {{"model.parameters", "{a: 1, alpha: 1, beta: 0.2, gamma: 0.05, b: 0.1, k: 0.05}"}}));
  EXPECT_RELATIVE(wild.equilibria.back().state[0], 1.0 / 6, 1e-12);
  EXPECT_EQ(wild.equilibria.back().stability, Stability::unstable);
  EXPECT_NEAR(criterion(wild, "Lemma 3.3").margin.value(), -0.057963, 1e-6);
  EXPECT_EQ(criterion(wild, "Theorem 5.1").status, Criterion::Status::fails);
}

TEST(ReferenceAnalysis, DuquesExampleIsStillUnstableAtFifteen) {
  const Equilibrium found = analyze(experiment(memory, {{"model.parameters.delta", "15"}})).equilibria.back();
  EXPECT_LT(largest_difference(found.state, {0.0528070824, 0.3334566299, 0.0166728315}), 1e-10);
  EXPECT_NEAR(found.eigenvalues[0].real(), 6.89e-5, 1e-7);
}

TEST(ReferenceThresholds, OfPermanenceOnADirichletInterval) {
  const Experiment source = experiment(beddington + interval);
  expect_thresholds(threshold(source, "domain.size.0", 1, 12), Threshold::Kind::permanence, {pi, 6.2144702614});
  expect_thresholds(threshold(source, "model.parameters.E", 0.2, 1.2), Threshold::Kind::permanence, {0.7313164392});
}

TEST(ReferenceThresholds, OfCycles) {
  expect_thresholds(threshold(experiment(cycling), "model.parameters.C", 0, 5), Threshold::Kind::hopf, {1.0330011294});
  expect_thresholds(threshold(experiment(memory), "model.parameters.delta", 1e-5, 100), Threshold::Kind::hopf,
                    {0.000648732119, 15.3639032234});
}

TEST(ReferenceRuns, StateAtTimeTwenty) {
  Simulation simulation(experiment(beddington + R"yaml(
domain: {size: [10], cells: [4000]}
species:
  prey: {diffusion: 1, boundary: {type: robin, beta: 0.5}, initial: 0.5}
  predator: {diffusion: 0.5, boundary: dirichlet, initial: "0.2*sin(pi*x/10)"}
time: {end: 20, tolerance: 1e-8})yaml"));
  const auto u = simulation.finish().field(0), v = simulation.field(1);
  EXPECT_RELATIVE((u[399] + u[400]) / 2, 0.5783847221, 1e-6);
  EXPECT_RELATIVE((u[1999] + u[2000]) / 2, 0.6290701732, 1e-6);
  EXPECT_RELATIVE((v[399] + v[400]) / 2, 0.1162861420, 1e-6);
  EXPECT_RELATIVE((v[1999] + v[2000]) / 2, 0.3625752951, 1e-6);
}

TEST(ReferenceRuns, CyclePeriods) {
  for (const auto& [model, period] : {std::pair(cycling, 18.29072401), std::pair(memory, 29.49357365)}) {
    const Verification found = verify(experiment(model, {{"time.end", "6000"}}));
    const Check& check = found.checks.back();
    ASSERT_EQ(check.name, "period of the well-mixed cycle");
    EXPECT_RELATIVE(check.predicted.value(), period, 1e-6);
    EXPECT_RELATIVE(check.observed.value(), period, 1e-6);
    EXPECT_EQ(found.status, Status::done);
  }
}

}  // namespace
}  // namespace ecotone
