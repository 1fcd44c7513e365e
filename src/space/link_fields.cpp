#include "space/link_fields.hpp"

#include <algorithm>

#include "experiment/movement.hpp"

namespace ecotone {
namespace {

bool is_fixed(const Expression& formula) { return !formula.uses(variable::species | variable::time); }

void check_ranges(const Habitat& habitat, const Transport& transport) {
  std::vector<Quantity> quantities{transport.diffusion, transport.preference, transport.motility};
  quantities.insert(quantities.end(), transport.velocity.begin(), transport.velocity.end());
  for (const auto* responses : {&transport.taxis, &transport.cross_diffusion}) {
    for (const Response& one : *responses)
      quantities.insert(quantities.end(), {one.strength, {one.signal, one.strength.where + ": " + one.name}});
  }
  for (const Quantity& quantity : quantities) {
    if (is_fixed(quantity.value) && !quantity.value.is_constant()) (void)Coefficient(habitat, quantity).cell_means();
  }
}

bool is_rough(const Habitat& habitat, const Expression& formula) {
  const auto has_rough_part = [&](const StoredParts::Part& part) {
    return Coefficient(habitat, {part.formula, {}}, false).is_rough();
  };
  return jumps_in_space(formula) || std::ranges::any_of(StoredParts({formula}).in_place, has_rough_part);
}

/// A density stands for its value at the cell's centre, even where that lies just beyond the rim. A smooth coefficient
/// must be read at the same place, unless it changes character there.
double in_cell(const Coefficient& coefficient, const Habitat& habitat, const Cell& cell) {
  constexpr double largest_change = 0.5;
  const double within = coefficient.cell_mean(cell);
  if (coefficient.is_rough() || habitat.is_whole(cell)) return within;
  const double at_centre = coefficient.unchecked(habitat.partition().grid().point(cell));
  return std::abs(at_centre - within) <= largest_change * std::abs(within) ? at_centre : within;
}

/// Of two half links in series.
double link_mean(const Coefficient& coefficient, const Cell& upper, int axis, Conductance conductance) {
  return 2 / (1 / coefficient.half_link_mean(upper, 2 * axis, conductance) +
              1 / coefficient.half_link_mean(across(upper, 2 * axis), 2 * axis + 1, conductance));
}

}  // namespace

LinkFields::LinkFields(const Habitat& habitat, const Diffusion& geometry, const Transport& sensed,
                       Conductance conductance)
    : roughness{is_rough(habitat, sensed.diffusion.value), is_rough(habitat, sensed.motility.value)},
      has_fixed_diffusion(is_fixed(sensed.diffusion.value)) {
  check_ranges(habitat, sensed);
  separate_parts(habitat, sensed);
  find_links(habitat, geometry, sensed, conductance);
}

void LinkFields::separate_parts(const Habitat& habitat, const Transport& sensed) {
  const Partition& partition = habitat.partition();
  // Motility times density is even across a jump, so a cell that holds one has the harmonic mean.
  Transport averaged = sensed;
  const Expression profile = profile_of(sensed);
  const bool has_harmonic_motility = !sensed.motility.value.equals(0) && !profile.is_constant();
  if (has_harmonic_motility) averaged.motility.value = profile;
  transport = averaged.transformed([&](const Expressions& formulas) {
    parts = StoredParts(formulas);
    return parts.formulas;
  });
  if (has_harmonic_motility)
    transport.motility.value = call(Op::max, 1 / transport.motility.value - sensed.diffusion.value, 0);

  std::vector<Cell> near;
  partition.grown(1, partition.periodic()).for_each([&](const Cell& cell) {
    if (!habitat.is_active(cell)) return;
    append_bridging(cells, partition.offset(cell));
    if (!parts.in_place.empty()) near.push_back(cell);
  });
  for (const StoredParts::Part& part : parts.in_place) {
    const Coefficient coefficient(habitat, {part.formula, {}}, false);
    Array& values = part_values.emplace_back(partition.make_padded());
    for (const Cell& cell : near)
      values[partition.offset(cell)] = in_cell(coefficient, habitat, partition.wrapped(cell));
  }
}

void LinkFields::find_links(const Habitat& habitat, const Diffusion& geometry, const Transport& sensed,
                            Conductance conductance) {
  const Partition& partition = habitat.partition();
  const Grid& grid = partition.grid();
  const Expression &d = sensed.diffusion.value, &k = sensed.preference.value;
  const bool varies = has_fixed_diffusion && !d.is_constant();
  const Coefficient diffusivity(habitat, varies ? sensed.diffusion : Quantity{1, {}}),
      preference(habitat, sensed.preference), product(habitat, {varies ? d * k : k, {}}, false);
  if (habitat.is_shaped()) {
    inverse_masses = partition.make_padded();
    habitat.for_each_cell(
        [&](const Cell& cell, Index) { inverse_masses[partition.offset(cell)] = 1 / geometry.mass(cell); });
  }
  for (int axis = 0; axis < grid.dimension && !sensed.is_immobile() && partition.owned().volume() > 0; ++axis) {
    auto &diffusivities = link_values.at(axis)[0], &preferences = link_values.at(axis)[1];
    apertures.at(axis) = partition.make_padded();
    bool has_gaps = habitat.is_shaped();
    if (varies) diffusivities = partition.make_padded();
    if (!k.is_constant()) preferences = partition.make_padded();
    Box uppers = partition.owned();
    ++uppers.high[axis];
    uppers.for_each([&](const Cell& upper) {
      const bool is_owned = partition.owned().contains(upper);
      const Cell owner = is_owned ? upper : across(upper, 2 * axis);
      const double link = habitat.is_active(owner) ? geometry.balance(owner).links[2 * axis + (is_owned ? 0 : 1)] : 0;
      if (link == 0) return;
      const Index offset = partition.offset(upper);
      has_gaps = append_bridging(links.at(axis), offset) || has_gaps;
      apertures.at(axis)[offset] = habitat.is_shaped() ? link * grid.spacing(axis) * grid.spacing(axis) : 1;
      const double mean = varies ? diffusivities[offset] = link_mean(diffusivity, upper, axis, conductance) : 1;
      if (k.is_constant()) return;
      preferences[offset] = mean > 0 ? link_mean(product, upper, axis, conductance) / mean
                                     : link_mean(preference, upper, axis, conductance);
    });
    if (!has_gaps) apertures.at(axis) = {};
  }
}

}  // namespace ecotone
