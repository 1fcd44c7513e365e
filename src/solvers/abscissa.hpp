#pragma once

#include "system/system.hpp"

namespace ecotone {

/// The rightmost eigenvalue of one grid's Jacobian, whose real part is the spectral abscissa.
struct Abscissa {
  std::complex<double> eigenvalue;  ///< of a pair, the upper one
  double error = 0;                 ///< of the real part. It also covers any eigenvalue that has not shown itself
  Point peak{};                     ///< a point in the cell where its mode is largest
};

/// Finds it to between 3% and 20%, or less exactly where a `coarser` grid's real part shows that no more is meaningful.
/// In a large habitat eigenvalues crowd so that parting them would take ten times the work. None if a block is not
/// finite. The linear solver's options prefix is `stability_`. Collective.
std::optional<Abscissa> spectral_abscissa(const System& system, const Jacobian& jacobian,
                                          std::optional<double> coarser = {});

}  // namespace ecotone
