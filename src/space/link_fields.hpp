#pragma once

#include "space/diffusion.hpp"
#include "space/link_flux.hpp"
#include "space/runs.hpp"
#include "space/stored_parts.hpp"

namespace ecotone {

/// All that a species' flux between cells needs and that never changes: where the links are, and the coefficients'
/// parts in place. Arrays are padded, and a link is stored with its upper cell. Does not communicate.
struct LinkFields {
  /// Refuses a coefficient that is out of its range.
  LinkFields(const Habitat& habitat, const Diffusion& geometry, const Transport& sensed, Conductance conductance);

  Transport transport;  ///< in terms of `parts`
  StoredParts parts;
  LinkFlux::Roughness roughness;
  bool has_fixed_diffusion;
  std::vector<Array> part_values;  ///< for each of `parts.in_place`

  std::vector<Run> cells;  ///< the owned ones and their neighbours
  std::array<std::vector<Run>, 3> links;
  std::array<Array, 3> apertures;  ///< zero in the gaps that a run bridges; empty in a box with none
  Array inverse_masses;            ///< empty in a box
  std::array<std::array<Array, LinkFlux::fields>, 3> link_values;

 private:
  void separate_parts(const Habitat& habitat, const Transport& sensed);
  void find_links(const Habitat& habitat, const Diffusion& geometry, const Transport& sensed, Conductance conductance);
};

}  // namespace ecotone
