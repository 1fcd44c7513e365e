// A sliver of a cut cell would shorten the time step, so mass is redistributed to it from its neighbours.
#include "space/habitat.hpp"

namespace ecotone {
namespace {

/// A cut cell below this share of a whole one receives mass, and one above it gives.
constexpr double small_volume = 0.5;
/// The most of its own volume that a cell gives to one neighbour, and to all of them.
constexpr double largest_gift = 0.25, largest_total_gift = 0.5;
/// Redistribution aims at a Gershgorin radius of a whole cell's over this share.
constexpr double stable_share = 0.8;
/// Fluxes are limited only once the weight falls short of that aim by this factor.
constexpr double tolerated_shortfall = 1.7;

}  // namespace

double Habitat::stable_weight(const Cell& cell) const {
  const Grid& grid = partition_->grid();
  double open = 0, all = 0;
  for (int face = 0; face < 2 * grid.dimension; ++face) {
    const double link = 1 / (grid.spacing(face / 2) * grid.spacing(face / 2));
    if (is_in_grid(across(cell, face))) open += link * aperture(cell, face);
    all += link;
  }
  return stable_share * open / all;
}

bool Habitat::is_small(const Cell& cell) const {
  return state(cell) == State::cut && geometry(cell).volume < small_volume;
}

/// A small cell takes what it lacks from its large neighbours, in proportion to their volumes and open faces.
double Habitat::mass_received(const Cell& cell, int face) const {
  const auto claim_on = [&](int through) {
    const double volume = geometry(across(cell, through)).volume;
    return volume >= small_volume ? volume * aperture(cell, through) : 0;
  };
  if (!is_small(cell) || claim_on(face) == 0) return 0;
  const Cell donor = across(cell, face);
  double claims = 0, recipients = 0;
  for (int through = 0; through < 2 * partition_->grid().dimension; ++through) {
    claims += claim_on(through);
    recipients += is_small(across(donor, through)) ? 1 : 0;
  }
  const double wanted = std::max(0.0, stable_weight(cell) - geometry(cell).volume) * claim_on(face) / claims;
  return std::min(wanted, geometry(donor).volume * std::min(largest_gift, largest_total_gift / recipients));
}

double Habitat::weight(const Cell& cell) const {
  if (is_plain(cell)) return 1;
  double result = geometry(cell).volume;
  for (int face = 0; face < 2 * partition_->grid().dimension; ++face)
    result += mass_received(cell, face) - mass_received(across(cell, face), face ^ 1);
  return result;
}

double Habitat::flux_factor(const Cell& cell) const {
  if (is_whole(cell)) return 1;  // it keeps half of its mass at least
  const double allowed = tolerated_shortfall * weight(cell), needed = stable_weight(cell);
  return allowed >= needed ? 1 : allowed / needed;
}

}  // namespace ecotone
