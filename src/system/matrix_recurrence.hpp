#pragma once

#include "space/stencil.hpp"

namespace ecotone {

/// Polynomials in L q = Laplacian(D q) + J q in a box with closed or periodic walls, where D and J are small matrices
/// in each cell. A correction needs few digits, so `Real` may be `float`, which halves the cost. The last product with
/// L is always in double precision, so that movement conserves mass to round-off.
template <class Real>
class MatrixRecurrence {
 public:
  static constexpr int most_species = 3;
  using Values = std::vector<Real, CacheAligned<Real>>;

  MatrixRecurrence(const Partition& partition, int species);

  /// Sets `length` cells of one entry, from a padded offset on. D's entries come first, row by row, and then J's. The
  /// Laplacian that goes with them is scaled to a spectral radius of 1. A value that is not finite counts as zero.
  void set(int entry, Index offset, const double* values, Index length, double factor);
  /// Turns each species' padded r into p(L) r. The matrices count the species in `units`. Collective.
  void apply(const Recurrence& polynomial, std::span<const double> units, std::span<double* const> residuals);

 private:
  void run_passes(const Recurrence& recurrence, std::size_t first, std::size_t end);
  void exchange(std::size_t pass);

  const Partition& partition_;
  int species_;
  bool has_ghosts_ = false;
  std::vector<Values> entries_, sources_;
  std::array<std::vector<Values>, 2> iterates_, potentials_;  ///< q and D q, for even and for odd passes
  Array halo_;
};

}  // namespace ecotone
