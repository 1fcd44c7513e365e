#pragma once

#include <map>
#include <span>

#include "ecotone/results.hpp"
#include "formula/expression.hpp"
#include "text/words.hpp"

namespace ecotone {

struct Parameter {
  enum class Range { non_negative, positive, any };
  std::string name, meaning;
  double example = 1;
  Range range = Range::non_negative;
};

struct NamedFormula {
  std::string name, text;
};

/// A model's equations in one set of units. Formulas call the species by `Model::symbols`.
struct Form {
  std::vector<Parameter> parameters;
  std::vector<NamedFormula> terms;  ///< shorthands that the reactions share
  Words reactions;
  /// For a dimensional form: the scaled parameters, the unit of time, and each species' unit.
  std::vector<NamedFormula> scaled;
  std::string time_unit;
  Words species_units;
};

/// What the papers' criteria depend on, in scaled units.
struct Setting {
  enum class Habitat { well_mixed, no_flux, other };
  Habitat habitat = Habitat::well_mixed;
  /// Constant positive diffusivities, and for each species one homogeneous condition on the whole boundary.
  bool classical = false;
  std::map<std::string, double> parameters;
  std::map<std::string, Expression> functions;  ///< of the prey, variable 0
  std::vector<Equilibrium> coexistence;
  std::optional<Estimate> prey_invasion, predator_invasion;
  std::optional<Estimate> predator_loss;  ///< d2 lambda1(1)

  [[nodiscard]] double operator[](const std::string& name) const { return parameters.at(name); }
  [[nodiscard]] const Equilibrium* unique() const { return coexistence.size() == 1 ? coexistence.data() : nullptr; }
};

/// In the long run, the weighted sum of the scaled densities stays below the limit.
struct Bound {
  std::string name;
  std::vector<double> weights;
  double limit = 0;
};

/// A function of the scaled state that falls along solutions, once they are within the bounds.
struct Lyapunov {
  std::function<double(std::span<const double>)> value;
  bool convex = false;  ///< then its integral also falls under no-flux diffusion
};

struct Theory {
  std::vector<Criterion> criteria;
  std::string permanence_theorem;     ///< one whose hypotheses hold here
  bool extinction_is_global = false;  ///< whether, by that theorem, a predator that cannot invade always dies out
  std::vector<Bound> bounds;
  std::optional<Lyapunov> lyapunov;
};

struct Model {
  std::string name, summary, source;
  Words aliases;
  Words species{"prey", "predator"};
  Words symbols{"u", "v"};
  std::vector<NamedFormula> functions;  ///< those that the user supplies, with examples
  Form scaled;
  std::optional<Form> dimensional;
  /// A last species that averages this term's past at this rate, and so belongs to the predator's population.
  struct Memory {
    std::string term, rate;
  };
  std::optional<Memory> memory;
  std::string singularity;  ///< why the empty state has no linearisation
  Theory (*theory)(const Setting&) = nullptr;

  [[nodiscard]] bool is_custom() const { return species.empty(); }
  /// Whether no per-capita rate rises with the species' own density, so that one that cannot invade cannot persist
  /// alone.
  [[nodiscard]] bool rules_out_allee_effect() const { return !is_custom() && functions.empty(); }
};

/// Every model, `custom` last.
const std::vector<Model>& models();

/// Matches any case and spelling; null if there is none.
const Model* find_model(std::string_view name);
Words model_names();

Model beddington_deangelis();
Model ratio_dependent();
Model beddington_deangelis_memory();
Model leslie_gower();
Model khellaf_hamri();
Model self_limiting();

}  // namespace ecotone
