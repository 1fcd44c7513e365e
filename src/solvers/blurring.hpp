#pragma once

#include "space/problem.hpp"

namespace ecotone {

/// Whether a coarse grid averages away features of the coefficients that a finer one shows: a small hot spot, or a
/// raster's grain. An instability that lives in one would be on none of the coarse grids, and so in no estimate of
/// their error. The reactions are compared at uniform `densities`. Collective.
bool blurs_coefficients(Problem& coarse, Problem& fine, std::span<const double> densities);

}  // namespace ecotone
