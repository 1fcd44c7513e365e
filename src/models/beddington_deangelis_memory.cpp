// Duque, "Existence of stable periodic orbits for a predator-prey model with Beddington-DeAngelis functional
// response and delay".
#include <fmt/core.h>

#include "models/criteria.hpp"
#include "models/dimensional_parameters.hpp"

namespace ecotone {
namespace {

/// With characteristic polynomial s^3 + q1 s^2 + q2 s + q3, q1 q2 - q3 = A delta^2 + B delta + C.
struct RouthHurwitz {
  double A, B, C;
  [[nodiscard]] double discriminant() const { return B * B - 4 * A * C; }
};

RouthHurwitz routh_hurwitz(const Setting& setting, double u, double v) {
  const double a = setting["a"], b = setting["b"], c = setting["c"], d = setting["d"], m = setting["m"];
  const double crowding = 1 + b * u + c * v;
  const double g_u = v * (1 + c * v) / (crowding * crowding), g_v = u * (1 + b * u) / (crowding * crowding);
  const double j11 = 1 - 2 * u - a * g_u;
  const double interference = c * d * (1 - u) / a;  // d - m g_v; the paper drops the factor d
  return {interference - j11, d * interference - 2 * d * j11 + j11 * j11 - m * a * g_u * g_v, -d * j11 * (d - j11)};
}

Theory theory(const Setting& setting) {
  const double b = setting["b"], c = setting["c"], d = setting["d"], m = setting["m"], delta = setting["delta"];
  Theory result;
  result.extinction_is_global = true;
  const auto add = [&](const Statement& statement, const Test& test) {
    result.criteria.push_back(judge(setting, statement, test));
  };
  const Test parameters = exceeds(setting["a"] * c * d, 0);
  const Test permanent = given(parameters, "positive a, c and d", exceeds(m, d * (b + 1)));
  add({"m > d(b+1)", "Duque (2.3), Theorems 3.2 and 4.1", Claim::permanent, "both species persist",
       "the predator dies out"},
      permanent);
  if (parameters.holds() && setting.habitat == Setting::Habitat::well_mixed)
    result.permanence_theorem = "Duque Theorems 3.2 and 4.1";

  add({"c > 0", "Duque Theorem 3.1", Claim::none,
       fmt::format("solutions enter the box u <= 1, v <= {:.6g}, q <= {:.6g} in scaled units", m / (d * c), 1 / c), ""},
      given(parameters, "positive a, c and d", exceeds(c, 0)));
  result.bounds.push_back({"prey", {1, 0, 0}, 1});
  if (parameters.holds()) {
    result.bounds.push_back({"predator", {0, 1, 0}, m / (d * c)});
    result.bounds.push_back({"memory", {0, 0, 1}, 1 / c});
  }

  const Equilibrium* equilibrium = setting.unique();
  const double u = equilibrium != nullptr ? equilibrium->state[0] : 0,
               v = equilibrium != nullptr ? equilibrium->state[1] : 0;
  const Test hypothesis = both(both(permanent, has_unique_equilibrium(setting)), exceeds(u, b * d / (b * d + m)));
  const std::string hypothesis_name = "(2.3) and u* > bd/(bd+m)";
  const RouthHurwitz phi = routh_hurwitz(setting, u, v);
  const double even_part = phi.A * delta * delta + phi.C;
  add({"Routh-Hurwitz: q1 q2 > q3", "Duque Theorem 5.2", Claim::stable, "the equilibrium is locally stable",
       "the equilibrium is unstable"},
      given(hypothesis, hypothesis_name, exceeds(even_part, -phi.B * delta)));
  const double upper = (std::sqrt(phi.discriminant()) - phi.B) / (2 * phi.A);
  add({"a Hopf interval in delta exists", "Duque Theorem 5.2", Claim::none,
       fmt::format("the equilibrium is unstable exactly for scaled delta in ({:.10g}, {:.10g})",
                   phi.C / (phi.A * upper), upper),
       "the equilibrium is stable for every delta"},
      given(hypothesis, hypothesis_name, exceeds(-phi.B, 2 * std::sqrt(phi.A * phi.C))));
  add({"the equilibrium is unstable", "Duque Theorem 6.1", Claim::cycle,
       "a stable cycle exists, and almost every solution tends to a cycle", ""},
      given(hypothesis, hypothesis_name, exceeds(-phi.B * delta, even_part)));
  return result;
}

}  // namespace

Model beddington_deangelis_memory() {
  const Parameter delta{"delta", "rate at which the memory fades", 4, Parameter::Range::positive};
  Model model;
  model.name = "beddington-deangelis-memory";
  model.summary = "Beddington-DeAngelis, with predator births that follow past meals";
  model.source = "Duque (1.4), (1.6)";
  model.aliases = {"duque"};
  model.species = {"prey", "predator", "memory"};
  model.symbols = {"u", "v", "q"};
  model.memory = {"g", "delta"};
  model.scaled.parameters = {{"a", "attack rate", 3},
                             {"b", "handling time", 1},
                             {"c", "interference among predators", 0.01},
                             {"d", "predator death rate", 0.1},
                             {"m", "predator birth rate per remembered meal", 2},
                             delta};
  model.scaled.terms = {{"g", "u*v/(1 + b*u + c*v)"}};
  model.scaled.reactions = {"u*(1 - u) - a*g", "m*q - d*v", "delta*(g - q)"};

  Form& form = model.dimensional.emplace(beddington_deangelis().dimensional.value());
  form.parameters.push_back(delta);
  form.reactions = {form.reactions[0], "epsilon*q - nu*v", "delta*(g - q)"};
  form.scaled = {{"a", "mu*K/(alpha*r)"}, {"b", "beta*K/alpha"},           {"c", "gamma*K/alpha"},
                 {"d", "nu/r"},           {"m", "epsilon*mu*K/(alpha*r)"}, {"delta", "delta/r"}};
  form.species_units.emplace_back("mu*K^2/alpha");
  model.theory = theory;
  return model;
}

}  // namespace ecotone
