#pragma once

#include "solvers/dense.hpp"
#include "system/system.hpp"

namespace ecotone {

/// How far the eigenvalues of the cells' own Jacobians reach: to the right, from the real axis, and from zero.
struct LocalSpectra {
  double real = -std::numeric_limits<double>::infinity(), imaginary = 0;
  double radius = 0;  ///< infinite if a block is not finite
};

/// These two are collective.
LocalSpectra local_spectra(const Fields& blocks, const Team& team);

/// The fastest growth in any cell of a ripple too short for the grid, with the coefficients there frozen. Where it is
/// positive, the grid's spectrum can miss an instability. Minus infinity if diffusion damps all such ripples.
double subgrid_growth(const System& system, const Fields& state);

}  // namespace ecotone
