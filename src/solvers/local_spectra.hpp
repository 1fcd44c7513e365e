#pragma once

#include "solvers/dense.hpp"
#include "system/system.hpp"

namespace ecotone {

/// How far the eigenvalues of the cells' own Jacobians reach: to the right, from the real axis, and from zero.
struct LocalSpectra {
  double real = -std::numeric_limits<double>::infinity(), imaginary = 0;
  double radius = 0;  ///< infinite if a block is not finite
};

/// No eigenvalue of diffusion plus the blocks lies further right, or further from the real axis.
struct Enclosure {
  double real, imaginary;
};

/// Right of the cells' own spectra, by margins that keep the matrix regular when an eigenvalue lies on their edge.
double shift_beyond(const LocalSpectra& local, double transport_radius);

/// The rest are collective.
LocalSpectra local_spectra(const Fields& blocks, const Team& team);
/// With movement, those of ripples of every length count too, with each cell's coefficients frozen.
LocalSpectra local_spectra(const Jacobian& jacobian, const Team& team);

/// By Bendixson's theorem, from the blocks' symmetric and skew parts, since diffusion is self-adjoint and negative.
/// It is tightest for balanced blocks.
Enclosure spectral_enclosure(const Fields& blocks, const Team& team);

/// The fastest growth in any cell of a ripple too short for the grid, with the coefficients there frozen. Where it is
/// positive, the grid's spectrum can miss an instability. Minus infinity if diffusion damps all such ripples.
double subgrid_growth(const System& system, const Fields& state);

}  // namespace ecotone
