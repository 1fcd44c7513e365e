#pragma once

#include "experiment/specification.hpp"
#include "petsc/collective.hpp"

namespace ecotone {

/// Stands for the cell Peclet number of a drift with no diffusion at all.
inline constexpr double endless_peclet = 1e6;

/// For each species whose drift the grid does not resolve, what that means and what to do.
Words drift_warnings(const Specification& specification, std::span<const double> peclet_numbers);

/// The same for rare species in the empty habitat, on the experiment's own grid. Collective.
Words drift_warnings(const Team& team, const Specification& specification);

}  // namespace ecotone
