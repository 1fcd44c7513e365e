#pragma once

#include <optional>

#include "space/diffusion.hpp"
#include "space/region.hpp"

namespace ecotone {

/// Whether a region is one of those, thousands to a landscape, on which setting up SLEPc costs more than the solve.
bool is_small_patch(const Region& region);

struct SmallEigenpair {
  std::vector<double> function;  ///< positive, and packed
  double residual;
};

/// The principal eigenfunction of div(d grad psi) + m psi, from a positive start, by inverse iteration. `ceiling` lies
/// above the eigenvalue. The shift moves down from there, and stays above it, as the signs of its factorisation show.
/// None if the residual does not fall to `tolerance` plus `relative_tolerance` of the distance from the ceiling.
std::optional<SmallEigenpair> small_principal(const Region& region, const Diffusion& diffusion,
                                              std::span<const double> weight, std::span<const double> start,
                                              double ceiling, double tolerance, double relative_tolerance);

}  // namespace ecotone
