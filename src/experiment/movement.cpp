#include "experiment/movement.hpp"

#include <algorithm>

#include "formula/calculus.hpp"

namespace ecotone {

FluxTerms flux_terms(const Transport& transport, int species, int count) {
  const Expression &d = transport.diffusion.value, &k = transport.preference.value, &m = transport.motility.value;
  // What the gradient of one variable adds to the drift, and to the flux whatever the density.
  const auto pull_of = [&](int index) {
    Expression sum = -derivative(m, index);
    for (const Response& one : transport.taxis) sum = sum + one.strength.value * derivative(one.signal, index);
    return sum;
  };
  const auto push_of = [&](int index) {
    Expression sum = 0;
    for (const Response& one : transport.cross_diffusion)
      sum = sum + one.strength.value * derivative(one.signal, index);
    return sum;
  };
  FluxTerms terms{d + m + push_of(species) - Expression::of_variable(species) * pull_of(species), {}, {}, {}, {}};
  for (int other = 0; other < count; ++other) {
    terms.pull.push_back(other == species ? 0 : pull_of(other));
    terms.push.push_back(other == species ? 0 : push_of(other));
  }
  for (int axis = 0; axis < 3; ++axis) {
    const int coordinate = variable::x + axis;
    terms.drift.at(axis) = transport.velocity.at(axis).value + d * derivative(k, coordinate) / k + pull_of(coordinate);
    terms.slide.at(axis) = push_of(coordinate);
  }
  return terms;
}

Expressions movement_matrix(const Specification& specification) {
  const int count = static_cast<int>(specification.species.size());
  Expressions matrix;
  for (int row = 0; row < count; ++row) {
    const Transport transport = as_sensed(specification, row);
    const FluxTerms terms = flux_terms(transport, row, count);
    for (int column = 0; column < count; ++column) {
      const Expression entry =
          column == row ? terms.own : terms.push[column] - Expression::of_variable(row) * terms.pull[column];
      matrix.push_back(transport.inside ? select(transport.inside->value, entry, 0) : entry);
    }
  }
  return matrix;
}

Transport as_sensed(const Specification& specification, int species) {
  const auto within_zone = [&](const Expression& part) -> std::optional<Expression> {
    if (part.op() != Op::variable || !part.uses(variable::species) || part.index() == species) return {};
    const auto& zone = specification.species[part.index()].transport.inside;
    return zone ? zone->value * part : part;
  };
  return specification.species[species].transport.transformed(
      [&](const Expressions& formulas) { return rewrite(formulas, within_zone); });
}

bool has_velocity(const Transport& transport) {
  return std::ranges::any_of(transport.velocity, [](const Quantity& part) { return !part.value.equals(0); });
}

VariableSet followed_species(const Transport& transport, int species) {
  VariableSet set = transport.motility.value.variables();
  for (const auto* responses : {&transport.taxis, &transport.cross_diffusion}) {
    for (const Response& response : *responses) set |= response.signal.variables();
  }
  return set & variable::species & ~variable::only(species);
}

std::optional<int> face_that_draws_in(const Specification& specification, int species) {
  const Transport& own = specification.species[species].transport;
  for (const int face : specification.is_closed(own) ? std::vector<int>() : specification.domain.faces(own)) {
    if (own.boundary.at(face).is_sealed() || own.boundary.at(face).b == 0) continue;
    for (const int other : members_in(followed_species(own, species))) {
      const Transport& followed = specification.species[other].transport;
      const Condition& theirs = followed.boundary.at(face);
      if (!theirs.is_no_flux() || (theirs.is_sealed() && !followed.is_plain())) return face;
    }
  }
  return {};
}

VariableSet signed_species(const Specification& specification) {
  VariableSet set = 0;
  for (int s = 0; s < std::ssize(specification.species); ++s)
    set |= specification.species[s].is_signed ? variable::only(s) : 0;
  return set;
}

bool jumps_in_space(const Expression& formula) {
  return formula.uses(variable::rasters) || switches_with(formula, variable::coordinates);
}

Expression profile_of(const Transport& transport) {
  constexpr double least_motility = 1e-150;  // so that a place without any takes all, and nothing is divided by zero
  const Expression &d = transport.diffusion.value, &k = transport.preference.value, &m = transport.motility.value;
  if (m.equals(0)) return jumps_in_space(k) ? k : 1;
  const bool is_fixed = !m.uses(variable::species | variable::time) && d.is_constant() && k.is_constant();
  return is_fixed && jumps_in_space(m) ? 1 / call(Op::max, d + m, least_motility) : 1;
}

std::string first_movement_key(const Specification& specification) {
  for (const Species& species : specification.species) {
    const Transport& one = species.transport;
    if (one.is_plain()) continue;
    const std::array<std::pair<bool, const char*>, 7> keys{{{!one.taxis.empty(), "taxis"},
                                                            {!one.cross_diffusion.empty(), "cross_diffusion"},
                                                            {!one.motility.value.equals(0), "motility"},
                                                            {has_velocity(one), "velocity"},
                                                            {!one.preference.value.equals(1), "preference"},
                                                            {one.inside.has_value(), "inside"},
                                                            {true, "diffusion"}}};
    return "species." + species.name + "." +
           std::ranges::find(keys, true, &std::pair<bool, const char*>::first)->second;
  }
  return {};
}

}  // namespace ecotone
