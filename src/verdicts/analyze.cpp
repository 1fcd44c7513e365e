#include "verdicts/analyze.hpp"

#include <fmt/core.h>

#include "verdicts/coexistence.hpp"
#include "verdicts/invasion.hpp"
#include "verdicts/turing.hpp"
#include "verdicts/uniform_invasion.hpp"

namespace ecotone {
namespace {

/// The setting of Cantrell and Cosner's section 4.
bool is_classical(const Specification& specification) {
  const auto faces = specification.domain.faces();
  return !faces.empty() &&
         std::all_of(specification.species.begin(), specification.species.end(), [&](const Species& species) {
           const Transport& transport = species.transport;
           return transport.diffusion.value.is_constant() && !transport.is_immobile() &&
                  !specification.has_boundary_values(transport) &&
                  std::all_of(faces.begin(), faces.end(),
                              [&](int face) { return transport.boundary.at(face).a == transport.boundary[0].a; });
         });
}

bool has_constant_scaling(const Specification& specification) {
  const Kinetics& kinetics = specification.kinetics;
  const auto is_positive = [](const Expression& unit) {
    return unit.is_constant() && unit.value() > 0 && std::isfinite(unit.value());
  };
  return (variables_of(specification.reactions()) & ~variable::species) == 0 && is_positive(kinetics.time_unit) &&
         std::all_of(kinetics.species_units.begin(), kinetics.species_units.end(), is_positive);
}

Setting setting_of(const Specification& specification, const Analysis& analysis,
                   const std::optional<Estimate>& predator_loss) {
  const Kinetics& kinetics = specification.kinetics;
  const auto scaled_rate = [&](std::optional<Estimate> rate) {
    if (rate)
      rate = Estimate{rate->value * kinetics.time_unit.value(), 0, rate->error * kinetics.time_unit.value(), {}};
    return rate;
  };
  Setting setting;
  if (!specification.is_ode())
    setting.habitat = specification.has_uniform_states() ? Setting::Habitat::no_flux : Setting::Habitat::other;
  setting.classical = is_classical(specification) && analysis.patches.empty();
  for (const auto& [name, value] : kinetics.scaled_parameters) setting.parameters[name] = value.value();
  setting.functions = kinetics.terms;
  for (Equilibrium equilibrium : analysis.equilibria) {
    for (std::size_t s = 0; s < equilibrium.state.size(); ++s)
      equilibrium.state[s] /= kinetics.species_units[s].value();
    if (equilibrium.coexistence) setting.coexistence.push_back(std::move(equilibrium));
  }
  for (const auto& invasion : analysis.permanence.invasions) {
    if (invasion.species == "prey" && invasion.residents.empty()) setting.prey_invasion = scaled_rate(invasion.sigma);
    if (invasion.species == "predator" && !invasion.residents.empty())
      setting.predator_invasion = scaled_rate(invasion.sigma);
  }
  setting.predator_loss = scaled_rate(predator_loss);
  return setting;
}

/// The criteria by name alone, for an experiment that the papers do not cover.
std::vector<Criterion> inapplicable_criteria(const Specification& specification) {
  const Model& model = *specification.kinetics.model;
  Setting example;
  for (const auto& parameter : model.scaled.parameters) example.parameters[parameter.name] = parameter.example;
  for (const auto& function : model.functions) example.functions[function.name] = 0;
  std::vector<Criterion> criteria = model.theory(example).criteria;
  const VariableSet forcing = variables_of(specification.reactions());
  const char* reason = (forcing & variable::time) != 0 ? "it assumes constant parameters, and these depend on time"
                       : (forcing & variable::space) != 0
                           ? "it assumes constant parameters, and these vary in space"
                           : "it assumes positive growth rates and capacities, which the scaling divides by";
  for (auto& criterion : criteria)
    criterion = {criterion.name, criterion.source, Criterion::Status::not_applicable, {}, reason};
  return criteria;
}

/// d2 lambda1(1). Alone, this model's predator only dies and diffuses, so its rate into the empty habitat gives it.
std::optional<Estimate> predator_loss(const Specification& specification, const Permanence& permanence) {
  for (const auto& invasion : permanence.invasions) {
    if (invasion.species != "predator" || !invasion.residents.empty() || !invasion.sigma) continue;
    const Expression own_rate =
        substitute(substitute(specification.species[1].reaction, variable::only(0), 0), variable::species, 1);
    if (own_rate.is_constant()) return Estimate{own_rate.value() - invasion.sigma->value, 0, invasion.sigma->error, {}};
  }
  return {};
}

void analyse_habitat(const Team& team, const Specification& specification, const FieldSink& sink, Analysis& analysis) {
  analysis.patches = invade_patches(team, specification, sink);
  analysis.permanence =
      analysis.patches.size() == 1 ? analysis.patches[0].permanence : combine_patches(analysis.patches);
  if (analysis.patches.size() == 1) analysis.patches.clear();
}

/// With uniform steady states, every patch has the rates of the well-mixed system.
void list_uniform_patches(const Team& team, const Specification& specification, Analysis& analysis) {
  constexpr double bytes_per_cell = 100;  // the habitat, the diffusivities and the patches' labels
  require_memory(team, specification.domain, bytes_per_cell * specification.domain.grid.count());
  const Problem problem(team, specification);
  const std::vector<Region> regions = find_patches(problem.habitat());
  for (std::size_t k = 0; k < regions.size() && regions.size() > 1; ++k)
    analysis.patches.push_back({regions[k].area, regions[k].centre, analysis.permanence});
}

void add_steady_state(const Team& team, const Specification& specification, Analysis& analysis) {
  if (rules_out_coexistence(specification, analysis.permanence)) {
    analysis.steady_state_reason = "there is none, since the predator cannot invade";
    return;
  }
  const auto permanent = std::ranges::find(analysis.patches, Permanence::Verdict::permanent,
                                           [](const Patch& patch) { return patch.permanence.verdict; });
  SteadyStateSearch search = coexistence_steady_state(
      team, specification, permanent != analysis.patches.end() ? permanent - analysis.patches.begin() : 0);
  analysis.steady_state = std::move(search.found);
  analysis.steady_state_reason = std::move(search.reason);
}

void add_theorems(const Specification& specification, Analysis& analysis) {
  Permanence& permanence = analysis.permanence;
  const Theory theory = theory_of(specification, analysis, predator_loss(specification, permanence));
  analysis.criteria = theory.criteria;
  if (theory.permanence_theorem.empty() || permanence.verdict == Permanence::Verdict::not_applicable) return;
  permanence.basis = theory.permanence_theorem;
  permanence.dies_out_from_any_start = theory.extinction_is_global && !permanence.dies_out.empty();
}

}  // namespace

Theory theory_of(const Specification& specification, const Analysis& analysis,
                 const std::optional<Estimate>& predator_loss) {
  const Model& model = *specification.kinetics.model;
  if (model.theory == nullptr) return {};
  if (!has_constant_scaling(specification)) return {inapplicable_criteria(specification), {}, false, {}, {}};
  return model.theory(setting_of(specification, analysis, predator_loss));
}

Analysis analyze(const Team& team, const Specification& specification, const FieldSink& sink, bool with_steady_state) {
  Analysis analysis;
  analysis.model = specification.kinetics.model->name;
  analysis.species = specification.species_names();
  for (const auto& [name, value] : specification.kinetics.scaled_parameters) {
    if (value.is_constant() && std::isfinite(value.value()))
      analysis.scaled_parameters.emplace_back(name, value.value());
  }
  const VariableSet kinetic_forcing = variables_of(specification.reactions()) & ~variable::species;
  const bool is_timed = (specification.forcing() & variable::time) != 0;
  const std::string timed_reason =
      "coefficients depend on time, so there is no steady state to perturb; use 'ecotone run'";

  std::optional<WellMixed> kinetics;
  if (kinetic_forcing == 0) {
    kinetics.emplace(specification);
    analysis.equilibria = kinetics->equilibria();
    analysis.equilibria_reason = kinetics->caveat();
    analysis.turing = turing_analysis(team, specification, *kinetics);
  } else {
    analysis.equilibria_reason =
        is_timed ? timed_reason : "the reactions vary in space, so they have no equilibria of their own";
    analysis.turing.reason = why_no_modes(specification);
  }

  if (is_timed) {
    analysis.permanence.basis = "none";
    analysis.permanence.reason = analysis.turing.reason = analysis.steady_state_reason = timed_reason;
  } else if (kinetics && specification.has_uniform_states()) {
    analysis.permanence = uniform_permanence(specification, *kinetics);
    const bool has_fields =
        std::any_of(specification.species.begin(), specification.species.end(),
                    [](const Species& species) { return !species.transport.diffusion.value.is_constant(); });
    if (specification.domain.inside || has_fields) list_uniform_patches(team, specification, analysis);
    analysis.steady_state_reason = "the steady states are the uniform equilibria";
  } else {
    analyse_habitat(team, specification, sink, analysis);
  }
  analysis.is_uniform = specification.has_uniform_states() && (specification.is_ode() || has_modes(specification));
  if (with_steady_state && !is_timed && !analysis.is_uniform) add_steady_state(team, specification, analysis);
  add_theorems(specification, analysis);
  return analysis;
}

}  // namespace ecotone
