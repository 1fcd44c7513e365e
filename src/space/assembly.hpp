#pragma once

#include "petsc/handle.hpp"
#include "space/diffusion.hpp"
#include "space/region.hpp"

namespace ecotone {

/// The diffusion of several species as one matrix, with the species of a cell together and room to couple them.
/// With `symmetric` it is M^(1/2) L M^(-1/2), which has the same spectrum. Collective.
/// The rows of those in `left_blank`, a bit for each, are zero, with room for every species in each linked cell.
petsc::Matrix assemble(const Region& region, const std::vector<const Diffusion*>& species, bool symmetric = false,
                       VariableSet left_blank = 0);

}  // namespace ecotone
