#pragma once

#include <slepceps.h>

#include "space/assembly.hpp"

namespace ecotone {

/// Whether multigrid beats a factorisation for one species on this region.
bool prefers_multigrid(const Region& region);

/// A SLEPc solver for one matrix, with the set-up that all of Ecotone's eigenproblems share.
class Eigensolver {
 public:
  Eigensolver(Mat matrix, EPSProblemType type, int count);
  operator EPS() const { return solver_; }

  /// Whether the matrix is so small that LAPACK gives all of its spectrum.
  [[nodiscard]] bool is_dense() const { return is_dense_; }
  /// Sets shift-and-invert about a target, and returns its linear solver.
  KSP invert_about(double target);
  /// A start that is the same on any number of ranks, unlike PETSc's random one.
  void start_from(const Region& region, std::span<const double> guess, int salt = 0);
  /// Returns how many pairs converged. A failure inside PETSc counts as none.
  int solve();

 private:
  Mat matrix_;
  petsc::Handle<EPS, EPSDestroy> solver_;
  bool is_dense_;
};

}  // namespace ecotone
