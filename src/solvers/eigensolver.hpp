#pragma once

#include <slepceps.h>

#include "petsc/handle.hpp"
#include "space/region.hpp"

namespace ecotone {

/// Whether multigrid beats a factorisation for one species on this region.
bool prefers_multigrid(const Region& region);

/// A SLEPc solver for one matrix, with the set-up that all of Ecotone's eigenproblems share.
class Eigensolver {
 public:
  Eigensolver(Mat matrix, EPSProblemType type, int count);
  Eigensolver(const Eigensolver&) = delete;
  Eigensolver& operator=(const Eigensolver&) = delete;
  operator EPS() const { return solver_; }

  /// Whether the matrix is so small that LAPACK gives all of its spectrum.
  [[nodiscard]] bool is_dense() const { return is_dense_; }
  /// Sets shift-and-invert about a target, and returns its linear solver.
  KSP invert_about(double target);
  /// A start that is the same on any number of ranks, unlike PETSc's random one.
  void start_from(const Region& region, std::span<const double> guess, int salt = 0);
  /// Returns how many pairs converged before the iterations ran out. After a breakdown or a failed linear solve, none.
  [[nodiscard]] int solve();
  /// How the last solve ended, in SLEPc's words.
  [[nodiscard]] const std::string& reason() const { return reason_; }

 private:
  Mat matrix_;
  petsc::Handle<EPS, EPSDestroy> solver_;
  bool is_dense_;
  std::string reason_;
  KSPConvergedReason linear_failure_ = KSP_CONVERGED_ITERATING;
};

}  // namespace ecotone
