// What a verdict assumes must be established, or the verdict withheld. The suites also run on two ranks.
#include <gmock/gmock.h>

#include "support/simulation.hpp"

namespace ecotone {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using Verdict = Permanence::Verdict;

const std::string two_species = R"yaml(
model: {name: custom}
domain: {size: [10], cells: [50]}
species: {u: {diffusion: 1, boundary: {beta: b}}, v: {diffusion: 0.5, boundary: {beta: b}}}
)yaml";

Permanence permanence_of(const std::string& u, const std::string& v, double beta, const Overrides& more = {}) {
  return analyze(experiment(two_species, more)
                     .set("model.reactions.u", u)
                     .set("model.reactions.v", v)
                     .set("define.b", beta))
      .permanence;
}

std::vector<Invasion> invasions_of(const Permanence& permanence, const std::string& resident) {
  std::vector<Invasion> list = permanence.invasions;
  std::erase_if(list, [&](const Invasion& one) { return one.residents != Words{resident}; });
  return list;
}

const char* const budworm = "0.45*u*(1 - u/10) - u^2/(1 + u^2) - u*v";

TEST(ReferenceResidents, EveryStateMustBeInvaded) {
  // The walls leak so little that the states are within 0.2% of the roots of 0.45 (1 - u/10) (1 + u^2) = u.
  const std::array roots{0.55660845, 2.6412006, 6.802191};
  for (const double beta : {0.0, 0.001}) {
    const Permanence found = permanence_of(budworm, "v*(0.2*u - 0.5 - v)", beta);
    EXPECT_EQ(found.verdict, Verdict::not_permanent);
    EXPECT_EQ(found.dies_out, Words{"v"});
    EXPECT_THAT(found.reason, AllOf(HasSubstr("at a mean of 0.556"), HasSubstr(beta == 0 ? "6.802" : "6.794")));
    const auto invasions = invasions_of(found, "u");
    ASSERT_EQ(invasions.size(), 3);
    for (int k = 0; k < 3; ++k) {
      EXPECT_RELATIVE(invasions[k].resident_mean, roots[k], 2e-3);
      EXPECT_NEAR(invasions[k].sigma.value().value, 0.2 * roots[k] - 0.5, 2e-3);
    }
  }
}

TEST(ReferenceResidents, SeveralStatesThatAreAllInvadedArePermanent) {
  for (const double beta : {0.0, 0.001, 1.0})
    EXPECT_EQ(permanence_of(budworm, "v*(2*u - 0.3 - v)", beta).verdict, Verdict::permanent);
}

TEST(ReferenceResidents, TheHighStateCanBeTheOneThatResists) {
  EXPECT_EQ(permanence_of(budworm, "v*(1 - 0.2*u - 5*v)", 0.001).dies_out, Words{"v"});
}

TEST(ReferenceResidents, AGapBetweenTheStatesIsNotIgnored) {  // v declines for u near 4.5, between two equilibria
  for (const double beta : {0.0, 0.001}) {
    const Permanence found = permanence_of(budworm, "v*(0.2 - exp(-4*(u - 4.5)^2) - v)", beta);
    EXPECT_EQ(found.verdict, Verdict::undecided);
    EXPECT_THAT(found.reason, HasSubstr("v is not shown to"));
  }
}

TEST(ReferenceResidents, AnAlleeEffectLeavesAStateThatLowDensityNeverReaches) {
  const Permanence found = permanence_of("u*(1 - u)*(u - 0.2) + u*v", "v*(1 - 2*u - v)", 0.01);
  EXPECT_EQ(found.dies_out, Words{"v"});
  EXPECT_NEAR(invasions_of(found, "u").back().resident_mean, 1, 0.01);
}

TEST(ReferenceResidents, ARootOfTheDensityIsSingularOnlyIfTheSlopeHasNoLimit) {
  const Permanence theta_logistic = permanence_of("u*(1 - (u/2)^0.3) - u*v", "v*(u - 0.5)", 0);
  EXPECT_EQ(theta_logistic.verdict, Verdict::permanent);
  EXPECT_NEAR(invasions_of(theta_logistic, "u").at(0).sigma.value().value, 2 - 0.5, 1e-12);
  EXPECT_EQ(permanence_of("u*(1 - sqrt(u)) - u*v", "v*(u - 0.5)", 0.01).verdict, Verdict::permanent);
  EXPECT_EQ(permanence_of("u*(1 - sqrt(u)) - u*v", "v*(u - 1.5)", 0.01).dies_out, Words{"v"});
  for (const std::string response : {"sqrt(u)*v", "u*sqrt(v)", "u*v/(u + sqrt(v))", "u*ratio(v, u + v)"}) {
    const Permanence found = permanence_of("u*(1 - sqrt(u)) - " + response, response + " - 0.2*v", 0);
    EXPECT_EQ(found.verdict, Verdict::not_applicable) << response;
  }
}

TEST(ReferenceBounds, UnboundedDensitiesAreNeverPermanent) {
  for (const auto& [u, v] : {std::pair("u*(1 - u + 2*v)", "v*(1 - v + 2*u)"),
                             {"u*(1 - u + 0.01*v)", "v*(1 - v + 101*u)"},
                             {"u*(1 - v)", "v*(u - 1)"},
                             {"u*(1 - u)", "v*(u - 0.1)"},
                             {"u*(1 - u - 0.5*v/(1 + v))", "v*(u - 0.1)"},
                             {"u*(1 - u)*(1 - u/50)", "v*(1 - v)"}}) {
    for (const double beta : {0.0, 0.1}) {
      const Permanence found = permanence_of(u, v, beta);
      EXPECT_EQ(found.verdict, Verdict::undecided) << u;
      EXPECT_THAT(found.reason, HasSubstr("not shown to be bounded")) << u;
    }
  }
  EXPECT_EQ(analyze(experiment("model: {name: custom, reactions: {u: u}}")).permanence.verdict, Verdict::undecided);
}

TEST(ReferenceBounds, OrdinaryModelsKeepTheirVerdicts) {
  for (const auto& [u, v] : {std::pair("u*(1 - u) - u*v", "2*u*v - 0.5*v"),
                             {"u*(1 - u/3) - u*v/(1 + u)", "v*(u/(1 + u) - 0.2)"},
                             {"u - u^2 - u^2*v/(0.1 + u^2)", "v*(u^2/(0.1 + u^2) - 0.3)"},
                             {"u*(1 - u) - v*u/(1 + u + u^2)", "v*(3*u/(1 + u + u^2) - 0.3)"},
                             {"u*(1 - u) - v*(1 - exp(-2*u))", "v*(1 - exp(-2*u) - 0.3)"},
                             {"u*(1 - u) - u*v/((1 + u)*(1 + v))", "v*(2*u/((1 + u)*(1 + v)) - 0.3)"},
                             {"u*(1/(1 + 3*v) - 0.1 - u) - u*v", "v*(u - 0.2)"},
                             {"u*(1 - u) - (1 + v)*u*v", "v*((1 + v)*u - 0.3)"},
                             {"u*(1 - u/1e9) - 1e-7*u*v", "v*(1e-9*u - 0.3)"},
                             {"u*(1 - u^1.5) - u*v", "v*(u - 0.2)"},
                             {"u*(2 + cos(x) - u) - (x > 3.3)*u*v", "v*((x > 3.3)*u - 0.3)"},
                             {"u*(1 - u - 0.5*v)", "v*(1 - v - 0.6*u)"},
                             {"u*(1 - u + 0.01*v)", "v*(1 - v + 99*u)"},
                             {"u*(1 - u + 3*v/(1 + v))", "v*(1 - v + 3*u/(1 + u))"}}) {
    for (const double beta : {0.0, 0.1}) {
      const Permanence found = permanence_of(u, v, beta);
      EXPECT_EQ(found.verdict, Verdict::permanent) << u << ": " << found.reason;
    }
  }
}

Analysis with_predator_boundary(const std::string& x_min, const Overrides& more = {}) {
  return analyze(experiment(beddington + R"yaml(
domain: {size: [10], cells: [100]}
species: {prey: {diffusion: 1}, predator: {diffusion: 1, boundary: {all: neumann}}})yaml",
                            more)
                     .set("species.predator.boundary.x_min", x_min));
}

const std::pair<std::string, std::string> poor_predator{"model.parameters.E", "0.2"};  // its rate is 0.2/2 - 0.3

TEST(ReferenceSupply, AHarvestSuppliesNothing) {
  const Permanence found = with_predator_boundary("{type: neumann, value: -0.01}", {poor_predator}).permanence;
  EXPECT_EQ(found.verdict, Verdict::not_permanent);
  EXPECT_NEAR(invasion_rate(found, "predator", "prey").value, -0.2, 1e-9);
  const Permanence thriving = with_predator_boundary("{type: neumann, value: -0.01}").permanence;
  EXPECT_EQ(thriving.verdict, Verdict::undecided);
  EXPECT_THAT(thriving.reason, HasSubstr("removes predator"));
}

TEST(ReferenceSupply, AValueThatIsZeroOnTheWallSuppliesNothing) {
  for (const char* value : {"x", "sin(pi*(x + 1))^2", "x > 5"}) {
    EXPECT_EQ(with_predator_boundary(fmt::format("{{type: dirichlet, value: '{}'}}", value), {poor_predator})
                  .permanence.dies_out,
              Words{"predator"})
        << value;
  }
  EXPECT_EQ(with_predator_boundary("{type: dirichlet, value: 1e-12}", {poor_predator}).permanence.verdict,
            Verdict::permanent);
}

TEST(ReferenceSupply, AGateNarrowerThanACellSupplies) {
  EXPECT_EQ(with_predator_boundary("{type: neumann, value: '1.031 < y < 1.033'}",
                                   {poor_predator, {"domain", "{size: [4, 2], cells: [8, 4]}"}})
                .permanence.verdict,
            Verdict::permanent);
}

TEST(ReferenceSupply, ReachesOnlyThePatchesThatTouchIt) {
  const Analysis found = with_predator_boundary("{type: dirichlet, value: 0.1}",
                                                {poor_predator, {"domain.inside", "x < 3 or (6 < x < 9)"}});
  ASSERT_EQ(found.patches.size(), 2);
  EXPECT_EQ(found.patches[0].permanence.verdict, Verdict::permanent);
  EXPECT_NEAR(found.patches[1].centre[0], 7.5, 1e-9);
  EXPECT_EQ(found.patches[1].permanence.verdict, Verdict::not_permanent);
  EXPECT_NEAR(invasion_rate(found.patches[1].permanence, "predator", "prey").value, -0.2, 1e-8);
}

}  // namespace
}  // namespace ecotone
