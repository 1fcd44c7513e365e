// Melese and Gakkhar (2011), "Stability analysis of a prey-predator model with Beddington-DeAngelis functional
// response".
#include "models/criteria.hpp"

namespace ecotone {
namespace {

Theory theory(const Setting& setting) {
  const double alpha = setting["alpha"], beta = setting["beta"], omega = setting["omega"], gamma = setting["gamma"],
               b = setting["b"];
  Theory result;
  const auto add = [&](const Statement& statement, const Test& test) {
    result.criteria.push_back(judge(setting, statement, test));
  };
  const Test unique =
      given(exceeds(beta * gamma * b, 0), "positive beta, gamma and b", exceeds(beta + omega * b, alpha * b));
  add({"(alpha - omega) b < beta", "Melese-Gakkhar (2.3)", Claim::unique_equilibrium,
       "there is exactly one coexistence equilibrium", ""},
      unique);
  if (unique.margin && setting.habitat == Setting::Habitat::well_mixed) {
    result.permanence_theorem = "Khellaf-Hamri Theorem 4.4, which covers this model after renaming";
  }

  Test local = exceeds(alpha, 1 / (b + gamma));
  if (b > beta) local = both(local, exceeds((beta + omega * b) * (beta + omega * b) / (b - beta), alpha));
  add({"the bounds (2.4) on alpha", "Melese-Gakkhar Theorem 2.1", Claim::stable, "the equilibrium is locally stable",
       ""},
      given(unique, "(2.3)", local));

  const Equilibrium* equilibrium = setting.unique();
  const bool stable = equilibrium != nullptr && equilibrium->stability == Stability::stable;
  const Test global = exceeds(omega, alpha);
  add({"omega > alpha", "Melese-Gakkhar Theorem 2.2", Claim::globally_stable,
       "every positive solution tends to the equilibrium", ""},
      given(unique, "(2.3)", stable || !global.holds() ? global : not_applicable("it assumes local stability")));

  const double u = equilibrium != nullptr ? equilibrium->state[0] : 0, crowding = beta + u + omega * (b + u);
  add({"J11 < 0", "Melese-Gakkhar Theorem 3.1", Claim::no_turing,
       "no diffusivities can make the uniform equilibrium Turing unstable behind no-flux walls", "", true},
      given(both(unique, has_unique_equilibrium(setting)), "(2.3)",
            exceeds(u, alpha * u * (b + u) / (crowding * crowding))));
  result.bounds = {{"prey", {1, 0}, 1}, {"predator", {0, 1}, 1 + b}};
  return result;
}

}  // namespace

Model leslie_gower() {
  using Range = Parameter::Range;
  Model model;
  model.name = "leslie-gower";
  model.summary = "a logistic predator whose carrying capacity grows with the prey; forms Turing patterns";
  model.source = "Melese-Gakkhar (2.2), (3.1)";
  model.aliases = {"melese-gakkhar"};
  model.scaled.parameters = {{"alpha", "largest consumption rate", 1},
                             {"beta", "half-saturation constant", 0.05},
                             {"omega", "interference among predators", 0.2},
                             {"gamma", "predator growth rate", 0.5},
                             {"b", "predator capacity without prey", 0.05}};
  model.scaled.reactions = {"u*(1 - u - alpha*v/(beta + u + omega*v))", "gamma*v*(1 - v/(b + u))"};

  Form& form = model.dimensional.emplace();
  form.parameters = {
      {"r1", "prey growth rate", 1, Range::any},      {"K", "prey carrying capacity", 100, Range::positive},
      {"c", "largest consumption rate", 2},           {"B", "half-saturation constant", 5},
      {"sigma", "interference among predators", 0.4}, {"r2", "predator growth rate", 0.5},
      {"s", "predator capacity per prey", 0.5},       {"s1", "predator capacity without prey", 2.5}};
  form.reactions = {"u*(r1*(1 - u/K) - c*v/(B + u + sigma*v))", "r2*v*(1 - v/(s1 + s*u))"};
  form.scaled = {{"alpha", "c*s/r1"}, {"beta", "B/K"}, {"omega", "s*sigma"}, {"gamma", "r2/r1"}, {"b", "s1/(s*K)"}};
  form.time_unit = "1/r1";
  form.species_units = {"K", "s*K"};
  model.theory = theory;
  return model;
}

}  // namespace ecotone
