// Whatever a theorem is reported to promise must be borne out by the spectrum and by simulation.
#include <random>

#include "support/simulation.hpp"

namespace ecotone {
namespace {

using Claim = Criterion::Claim;

class Theorems : public testing::TestWithParam<const char*> {
 protected:
  double around(double centre, double decades) {
    return centre * std::pow(10, std::uniform_real_distribution(-decades, decades)(random_));
  }

  /// Of every four sets, two are ODEs, one has no-flux walls and one leaky or lethal ones.
  Experiment random_experiment(int number) {
    Experiment source =
        experiment("species: {prey: {initial: 1}, predator: {initial: 1}}", {{"model.name", GetParam()}});
    const Model& model = *find_model(GetParam());
    for (const auto& parameter : model.scaled.parameters) {
      source.set("model.parameters." + parameter.name, around(parameter.example, 0.7));
    }
    if (!model.functions.empty()) {
      source.set("model.functions", fmt::format("{{g: 1 - prey/{}, p: {}*prey/({} + prey), q: {}*prey}}",
                                                around(1, 0.5), around(1, 0.5), around(0.5, 1), around(1, 0.5)));
    }
    if (number % 4 < 2) return source;
    source.set("domain", fmt::format("{{size: [{}], cells: [16]}}", around(8, 0.4)));
    for (const std::string species : {"species.prey", "species.predator"}) {
      source.set(species + ".diffusion", around(0.5, 0.5));
      source.set(species + ".boundary.beta", number % 4 == 2 ? 0 : std::min(around(0.7, 0.5), 1.0));
    }
    return source;
  }

  /// From far away, the state must come much closer to the equilibrium than it began.
  void expect_attraction(Experiment source, const Equilibrium& equilibrium) {
    source.set("species.prey.initial", around(equilibrium.state[0], 1.5));
    source.set("species.predator.initial", around(equilibrium.state[1], 1.5));
    Simulation simulation(source.set("time.end", 200 + 15 / -equilibrium.eigenvalues[0].real()));
    simulation.finish();
    for (const int s : {0, 1}) EXPECT_RELATIVE(simulation.figures(s).max, equilibrium.state[s], 1e-2);
  }

  void expect_conclusion(const Experiment& source, const Analysis& analysis, const Criterion& criterion) {
    const Equilibrium& last = analysis.equilibria.back();
    const bool is_ode = source.document().root.find("domain") == nullptr;
    switch (criterion.claim) {
      case Claim::none: break;
      case Claim::permanent:
        EXPECT_TRUE(last.coexistence);
        for (const auto& one : analysis.equilibria)
          EXPECT_TRUE(one.coexistence || one.stability == Stability::unstable);
        EXPECT_TRUE(!criterion.for_habitat || analysis.permanence.verdict == Permanence::Verdict::permanent);
        break;
      case Claim::extinction: EXPECT_EQ(analysis.permanence.dies_out.back(), "predator"); break;
      case Claim::unique_equilibrium:
        EXPECT_EQ(std::ranges::count(analysis.equilibria, true, &Equilibrium::coexistence), 1);
        break;
      case Claim::globally_stable:
        ASSERT_EQ(last.stability, Stability::stable);
        if (is_ode || criterion.for_habitat) expect_attraction(source, last);
        break;
      case Claim::stable: EXPECT_EQ(last.stability, Stability::stable); break;
      case Claim::unstable:
      case Claim::cycle: EXPECT_EQ(last.stability, Stability::unstable); break;
      case Claim::no_turing: EXPECT_FALSE(analysis.turing.critical_diffusion_ratio); break;
    }
  }

 private:
  std::mt19937_64 random_{20261};
};

TEST_P(Theorems, AreNeverContradicted) {
  int claims = 0, agreements = 0;
  for (int number = 0; number < 200; ++number) {
    const Experiment source = random_experiment(number);
    SCOPED_TRACE(to_yaml(source.document().root));
    const Analysis analysis = analyze(source);
    for (const Criterion& criterion : analysis.criteria) {
      if (criterion.status != Criterion::Status::holds) continue;
      SCOPED_TRACE(criterion.source);
      ++claims;
      expect_conclusion(source, analysis, criterion);
    }
    const Verification verification = verify(source);
    EXPECT_EQ(verification.status, Status::done) << to_text(verification);
    agreements += static_cast<int>(std::ranges::count(verification.checks, Check::Status::agrees, &Check::status));
  }
  EXPECT_GT(agreements, 400);
  EXPECT_TRUE(claims > 200 || GetParam() == std::string("ratio-dependent"));  // no paper has theorems for it
}

INSTANTIATE_TEST_SUITE_P(Models, Theorems,
                         testing::Values("beddington-deangelis", "ratio-dependent", "beddington-deangelis-memory",
                                         "leslie-gower", "leslie-gower-khellaf-hamri", "self-limiting"));

}  // namespace
}  // namespace ecotone
