// Khellaf and Hamri, Differential Equations and Nonlinear Mechanics (2010).
#include <fmt/core.h>

#include "formula/program.hpp"
#include "models/criteria.hpp"

namespace ecotone {
namespace {

/// dV/dt is a negative definite form in (u - u*, v - v*) wherever aG + H^2 < 0, which implies G < 0.
Test lyapunov_falls(const Setting& setting, double crowding_at_equilibrium, double bound) {
  const double a = setting["a"], alpha = setting["alpha"], gamma = setting["gamma"];
  const Expression u = Expression::of_variable(0);
  const Expression v = Expression::of_variable(1) * (bound - u);  // the unit square maps onto the attracting set
  const Expression crowding = alpha * u + setting["beta"] * v + gamma;
  const Expression G = a * alpha * v / crowding - crowding_at_equilibrium;
  const Expression H = a / 2 * (v / (u + setting["k"]) - (alpha * u + gamma) / crowding);
  const Program margin(-(a * G + call(Op::power, H, 2)));
  return prove_positive([&](std::span<const Interval> box) { return margin.enclose(box)[0]; }, {{0, 1}, {0, 1}});
}

Theory theory(const Setting& setting) {
  const double a = setting["a"], b = setting["b"], k = setting["k"];
  const double alpha = setting["alpha"], beta = setting["beta"], gamma = setting["gamma"];
  Theory result;
  const auto add = [&](const Statement& statement, const Test& test) {
    result.criteria.push_back(judge(setting, statement, test));
  };
  const Test parameters = exceeds(a * b * k * gamma, 0);
  const std::string parameters_name = "positive a, b, k and gamma";
  const double bound = (5 * b + (1 + b) * (1 + b) * (1 + k)) / (4 * b);
  add({"the attracting set", "Khellaf-Hamri Theorem 2.5", Claim::none,
       fmt::format("solutions enter u <= 1, u + v <= {:.10g} in scaled units", bound), ""},
      given(parameters, parameters_name, exceeds(bound, 0)));
  if (parameters.holds()) result.bounds = {{"prey", {1, 0}, 1}, {"prey + predator", {1, 1}, bound}};

  const Test permanent = given(parameters, parameters_name, exceeds(gamma + k * beta, k * a));
  add({"k(a - beta) < gamma", "Khellaf-Hamri (3.3)", Claim::unique_equilibrium,
       "there is exactly one coexistence equilibrium", ""},
      permanent);
  add({"k(a - beta) < gamma", "Khellaf-Hamri Theorem 4.4", Claim::permanent, "both species persist", ""}, permanent);
  if (parameters.holds() && setting.habitat == Setting::Habitat::well_mixed)
    result.permanence_theorem = "Khellaf-Hamri Theorem 4.4";

  const Test unique = both(permanent, has_unique_equilibrium(setting));
  const double u = unique.holds() ? setting.unique()->state[0] : 0, v = u + k;
  // The trace is P3/(a v*), so stability needs P3 < 0: the paper prints the opposite sign.
  add({"P3(u*) < 0", "Khellaf-Hamri Lemma 3.3", Claim::stable, "the equilibrium is locally stable",
       "the equilibrium is unstable"},
      given(unique, "(3.3)", exceeds(a * v * (u + b), alpha * u * (1 - u) * (1 - u))));

  const double crowding = alpha * u + beta * v + gamma;
  const Test global = given(unique, "(3.3)", unique.holds() ? lyapunov_falls(setting, crowding, bound) : unique);
  add({"G < 0 and aG + H^2 < 0 on the attracting set", "Khellaf-Hamri Theorem 5.1", Claim::globally_stable,
       "the Lyapunov function falls, and every positive solution tends to the equilibrium", ""},
      global);
  if (global.holds()) {
    result.lyapunov = {
        [=](std::span<const double> w) { return crowding * volterra(w[0], u) + a * v / b * volterra(w[1], v); }, true};
  }
  return result;
}

}  // namespace

Model khellaf_hamri() {
  Model model;
  model.name = "leslie-gower-khellaf-hamri";
  model.summary = "Leslie-Gower in Khellaf and Hamri's scaling";
  model.source = "Khellaf-Hamri (1.3)";
  model.aliases = {"khellaf-hamri"};
  model.scaled.parameters = {{"a", "largest consumption rate", 0.2},
                             {"alpha", "handling time", 1},
                             {"beta", "interference among predators", 0.5},
                             {"gamma", "shelter for the prey", 2},
                             {"b", "predator growth rate", 1},
                             {"k", "predator capacity without prey", 1}};
  model.scaled.reactions = {"u*(1 - u - a*v/(alpha*u + beta*v + gamma))", "b*v*(1 - v/(u + k))"};

  Form& form = model.dimensional.emplace();
  form.parameters = {{"a1", "prey growth rate", 2, Parameter::Range::any},
                     {"a2", "predator growth rate", 2, Parameter::Range::any},
                     {"b1", "competition among prey", 0.02},
                     {"m1", "largest consumption rate", 0.8},
                     {"m2", "competition among predators", 4},
                     {"alpha1", "handling time", 1},
                     {"beta1", "interference among predators", 1},
                     {"gamma1", "shelter for the prey", 200},
                     {"k1", "other food for the predator", 100}};
  form.reactions = {"u*(a1 - b1*u - m1*v/(alpha1*u + beta1*v + gamma1))", "v*(a2 - m2*v/(u + k1))"};
  form.scaled = {{"a", "a2*m1/(a1*m2)"},    {"alpha", "alpha1"}, {"beta", "beta1*a2/m2"},
                 {"gamma", "gamma1*b1/a1"}, {"b", "a2/a1"},      {"k", "k1*b1/a1"}};
  form.time_unit = "1/a1";
  form.species_units = {"a1/b1", "a1*a2/(m2*b1)"};
  model.theory = theory;
  return model;
}

}  // namespace ecotone
