// Cantrell and Cosner, J. Math. Anal. Appl. 257 (2001) 206-222, system (1.2).
#include "models/dimensional_parameters.hpp"

namespace ecotone {

Model ratio_dependent() {
  Model model;
  model.name = "ratio-dependent";
  model.summary = "predation that depends on the number of prey per predator";
  model.source = "Cantrell-Cosner (1.2)";
  model.scaled.parameters = {{"A", "attack rate", 0.8},
                             {"B", "handling time", 1, Parameter::Range::positive},
                             {"C", "interference among predators", 1, Parameter::Range::positive},
                             {"D", "predator death rate", 0.5},
                             {"E", "predator birth rate per prey met", 1}};
  model.scaled.terms = {{"g", "u*ratio(v, B*u + C*v)"}};
  model.scaled.reactions = {"u*(1 - u) - A*g", "E*g - D*v"};

  Form& form = model.dimensional.emplace();
  form.parameters = beddington_family_parameters();
  for (auto& parameter : form.parameters) {
    if (parameter.name == "beta" || parameter.name == "gamma") parameter.range = Parameter::Range::positive;
  }
  form.terms = {{"g", "mu*u*ratio(v, beta*u + gamma*v)"}};
  form.reactions = {"r*u*(1 - u/K) - g", "epsilon*g - nu*v"};
  form.scaled = {{"A", "mu/r"}, {"B", "beta"}, {"C", "gamma"}, {"D", "nu/r"}, {"E", "epsilon*mu/r"}};
  form.time_unit = "1/r";
  form.species_units = {"K", "K"};
  model.singularity = "the response uv/(Bu+Cv) has no Jacobian at the origin";
  model.theory = [](const Setting&) {
    Theory theory;
    theory.bounds = {{"prey", {1, 0}, 1}};
    return theory;
  };
  return model;
}

}  // namespace ecotone
