#include "solvers/eigensolver.hpp"

namespace ecotone {

using petsc::check;

bool prefers_multigrid(const Region& region) {
  const int dimension = region.habitat->partition().grid().dimension;
  return dimension > 1 && region.total > (dimension == 2 ? 20'000 : 3'000);
}

Eigensolver::Eigensolver(Mat matrix, EPSProblemType type, int count) : matrix_(matrix) {
  PetscInt size = 0;
  check(MatGetSize(matrix, &size, nullptr));
  is_dense_ = size <= std::max(64, 3 * count + 30);
  check(EPSCreate(PetscObjectComm(reinterpret_cast<PetscObject>(matrix)), solver_.put()));
  check(EPSSetOperators(solver_, matrix, nullptr));
  check(EPSSetProblemType(solver_, type));
  check(EPSSetDimensions(solver_, std::min<PetscInt>(count, size), PETSC_DEFAULT, PETSC_DEFAULT));
  if (is_dense_) check(EPSSetType(solver_, EPSLAPACK));
}

KSP Eigensolver::invert_about(double target) {
  ST transform = nullptr;
  KSP linear = nullptr;
  check(EPSSetTarget(solver_, target));
  check(EPSSetWhichEigenpairs(solver_, EPS_TARGET_MAGNITUDE));
  check(EPSGetST(solver_, &transform));
  check(STSetType(transform, STSINVERT));
  check(STGetKSP(transform, &linear));
  return linear;
}

void Eigensolver::start_from(const Region& region, std::span<const double> guess, int salt) {
  if (is_dense_) return;
  petsc::Vector start;
  PetscInt block = 1;
  check(MatCreateVecs(matrix_, start.put(), nullptr));
  check(MatGetBlockSize(matrix_, &block));
  {
    const petsc::Entries<double> entries(start);
    const Box all = region.habitat->partition().grid().all();
    region.for_each([&](const Cell& cell, Index position, Index) {
      for (Index k = 0; k < block; ++k) {  // positive, and without any symmetry
        const auto phase =
            static_cast<double>((all.offset(cell) * block + k) % 100'003 + 17 * static_cast<Index>(salt) + 1);
        entries[position * block + k] =
            guess.empty() ? 0.2 + std::fmod(phase * phase * 0.6180339887498949, 1.0) : guess[position];
      }
    });
  }
  Vec space = start;
  check(EPSSetInitialSpace(solver_, 1, &space));
}

int Eigensolver::solve() {
  check(EPSSetFromOptions(solver_));
  PetscInt converged = 0;
  if (EPSSolve(solver_) == 0) check(EPSGetConverged(solver_, &converged));
  return static_cast<int>(converged);
}

}  // namespace ecotone
