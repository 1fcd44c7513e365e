// Cantrell and Cosner, J. Math. Anal. Appl. 257 (2001) 206-222.
#include <fmt/core.h>

#include "models/criteria.hpp"
#include "models/dimensional_parameters.hpp"

namespace ecotone {
namespace {

void add_habitat_criteria(const Setting& setting, Theory& theory) {
  const double B = setting["B"], D = setting["D"], E = setting["E"];
  const auto rate_is_positive = [](const Estimate& rate) { return positive(rate.value, rate.error); };
  Test invasion = not_applicable(setting.habitat == Setting::Habitat::well_mixed
                                     ? "there is no domain; for the ODE it is (3.2)"
                                     : "it assumes a connected habitat, constant positive diffusivities, and one "
                                       "homogeneous boundary condition for each species");
  Test bound = invasion;
  if (setting.classical && setting.prey_invasion) {
    invasion = rate_is_positive(*setting.prey_invasion);
    if (setting.predator_invasion) invasion = both(invasion, rate_is_positive(*setting.predator_invasion));
    theory.permanence_theorem = "Cantrell-Cosner Theorem 4.4";
  }
  if (setting.classical && setting.predator_loss) {
    bound =
        positive(setting.predator_loss->value + D - E / (1 + B), setting.predator_loss->error + formula_rounding * D);
  }
  theory.criteria.push_back(
      judge(setting,
            {"both invasion rates are positive", "Cantrell-Cosner Theorem 4.4", Claim::permanent,
             "both species persist", "the system is not permanent; the predator dies out (Proposition 4.7)", true},
            invasion));
  theory.criteria.push_back(judge(setting,
                                  {"E/(1+B) - D - d2 lambda1 < 0", "Cantrell-Cosner Lemma 4.5", Claim::extinction,
                                   "the predator dies out, since this bounds its invasion rate from above", "", true},
                                  bound));
}

Theory theory(const Setting& setting) {
  const double A = setting["A"], B = setting["B"], C = setting["C"], D = setting["D"], E = setting["E"];
  Theory result;
  result.extinction_is_global = true;
  const auto add = [&](const Statement& statement, const Test& test) {
    result.criteria.push_back(judge(setting, statement, test));
  };
  const Test parameters = exceeds(A * D, 0);
  const Test permanent = given(parameters, "A > 0 and D > 0", exceeds(E, (B + 1) * D));
  const bool no_flux = setting.habitat == Setting::Habitat::no_flux && setting.classical;
  add({"E > (B+1) D", "Cantrell-Cosner (3.2)", Claim::permanent, "both species persist", "the predator dies out",
       no_flux},
      permanent);
  if (parameters.holds() && setting.habitat == Setting::Habitat::well_mixed)
    result.permanence_theorem = "Cantrell-Cosner Theorem 3.1";

  const double linear = A * (E - B * D) - C * E;
  const double root = std::sqrt(linear * linear + 4 * A * C * D * E);
  const double u = linear > 0 ? 2 * A * D / (linear + root) : (root - linear) / (2 * C * E);
  const double v = E * u * (1 - u) / (A * D);
  add({"0 < u* < 1", "Cantrell-Cosner (3.4)", Claim::unique_equilibrium,
       fmt::format("the one coexistence equilibrium is ({:.10g}, {:.10g}) in scaled units", u, v), ""},
      given(permanent, "(3.2)", exceeds(1, u)));
  add({"(B-1)(E-BD) > 2BD", "Cantrell-Cosner (3.3)", C == 0 ? Claim::unstable : Claim::none,
       "the equilibrium is unstable when C is small enough", ""},
      given(permanent, "(3.2)", exceeds((B - 1) * (E - B * D), 2 * B * D)));

  const Test global = given(permanent, "(3.2)", exceeds(1, B * (1 - u)));
  const std::string attracts = "every positive solution tends to the equilibrium";
  add({"B(1-u*) < 1", "Cantrell-Cosner (3.5)", Claim::globally_stable, attracts, "", no_flux}, global);
  add({"C > AB((B-1)E - B^2 D)/(E(B-1))", "Cantrell-Cosner (3.6)", Claim::globally_stable, attracts, "", no_flux},
      given(both(permanent, exceeds(B, 1)), "(3.2) and B > 1",
            exceeds(C, A * B * ((B - 1) * E - B * B * D) / (E * (B - 1)))));
  add({"the Lyapunov function falls", "Cantrell-Cosner Lemma 3.3", Claim::globally_stable,
       "V(u) + A(1+Bu*)/(E(1+Cv*)) V(v) falls along solutions, where V(w) = w - w* - w* ln(w/w*)", "", no_flux},
      global);
  add({"(3.5) with no-flux walls", "Cantrell-Cosner Proposition 4.8", Claim::globally_stable,
       attracts + ", so no pattern lasts", "", true},
      no_flux ? global : not_applicable("it assumes a habitat with no-flux walls and constant positive diffusivities"));
  if (parameters.holds()) add_habitat_criteria(setting, result);

  result.bounds.push_back({"prey", {1, 0}, 1});
  if (permanent.holds() && C > 0) result.bounds.push_back({"predator", {0, 1}, (E - (B + 1) * D) / (C * D)});
  if (global.holds()) {
    const double weight = A * (1 + B * u) / (E * (1 + C * v));
    result.lyapunov = {[=](std::span<const double> w) { return volterra(w[0], u) + weight * volterra(w[1], v); }, true};
  }
  return result;
}

}  // namespace

Model beddington_deangelis() {
  Model model;
  model.name = "beddington-deangelis";
  model.summary = "logistic prey, and predators that handle prey and hinder each other; C = 0 is Holling type II";
  model.source = "Cantrell-Cosner (1.1), (4.1)";
  model.scaled.parameters = {{"A", "attack rate", 2},
                             {"B", "handling time", 1},
                             {"C", "interference among predators", 0.5},
                             {"D", "predator death rate", 0.3},
                             {"E", "predator birth rate per prey met", 1}};
  model.scaled.terms = {{"g", "u*v/(1 + B*u + C*v)"}};
  model.scaled.reactions = {"u*(1 - u) - A*g", "E*g - D*v"};

  Form& form = model.dimensional.emplace();
  form.parameters = beddington_family_parameters();
  form.parameters.push_back({"alpha", "half-saturation constant", 100, Parameter::Range::positive});
  form.terms = {{"g", "mu*u*v/(alpha + beta*u + gamma*v)"}};
  form.reactions = {"r*u*(1 - u/K) - g", "epsilon*g - nu*v"};
  form.scaled = {{"A", "mu*K/(alpha*r)"},
                 {"B", "beta*K/alpha"},
                 {"C", "gamma*K/alpha"},
                 {"D", "nu/r"},
                 {"E", "epsilon*mu*K/(alpha*r)"}};
  form.time_unit = "1/r";
  form.species_units = {"K", "K"};
  model.theory = theory;
  return model;
}

}  // namespace ecotone
