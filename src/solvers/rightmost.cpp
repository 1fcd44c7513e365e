#include "solvers/rightmost.hpp"

#include "petsc/versions.hpp"
#include "solvers/coupled_solver.hpp"
#include "solvers/eigensolver.hpp"
#include "solvers/local_spectra.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

using petsc::check;

/// Of the eigenvalues, and of the linear solves where those are iterative.
constexpr double tolerance = 1e-10, linear_tolerance = 1e-11;
constexpr int most_restarts = 150;
/// Krylov vectors beyond the eigenvalues wanted: enough to part a cluster that diffusion hardly splits.
constexpr int spare_vectors = 28;
/// An imaginary part below this share of the reactions' radius is rounding.
constexpr double real_within = 1e-9;

/// Shift-and-invert finds the eigenvalues nearest the shift, which need not be the rightmost. Ordering the Ritz
/// values by real part makes Krylov-Schur keep the rightmost; those right of `limit` are spurious and go last.
PetscErrorCode rightmost_first(PetscScalar a, PetscScalar /*a_imaginary*/, PetscScalar b, PetscScalar /*b_imaginary*/,
                               PetscInt* order, void* limit) {
  const auto key = [&](double real) { return real > *static_cast<double*>(limit) ? -HUGE_VAL : real; };
  *order = key(a) > key(b) ? -1 : (key(a) < key(b) ? 1 : 0);
  return petsc::success;
}

std::vector<double> leading_function(const System& system, const Eigensolver& solver, Mat matrix) {
  petsc::Vector vector;
  check(MatCreateVecs(matrix, vector.put(), nullptr));
  check(EPSGetEigenvector(solver, 0, vector, nullptr));
  const petsc::Entries<const double> entries(vector);
  std::vector<double> function(system.region().size);
  for (std::size_t i = 0; i < function.size(); ++i) function[i] = std::abs(entries[i * system.member_count()]);
  const double size = system.region().max(function);
  for (double& value : function) value = size > 0 ? value / size : 1;
  return function;
}

}  // namespace

Spectrum rightmost_eigenvalues(const System& system, const Jacobian& jacobian, int count,
                               std::vector<double>* function) {
  const Region& region = system.region();
  const LocalSpectra local = local_spectra(jacobian, system.team());
  if (!std::isfinite(local.radius)) return {};
  const CoupledMethod method = coupled_method(system, Precision::full);
  const petsc::Matrix matrix = make_coupled_matrix(system, method);
  system.linearisation().assemble_shifted(
      matrix, 0, method == CoupledMethod::pivoting ? jacobian : balanced(jacobian, system.team()));
  check(MatScale(matrix, -1));

  Eigensolver solver(matrix, EPS_NHEP, count);
  const double shift = shift_beyond(local, jacobian.transport_radius);
  double limit = solver.is_dense() ? HUGE_VAL : shift + 2 * (local.imaginary + std::abs(local.real));
  if (system.has_movement())
    limit += local.radius + jacobian.drift_rate;  // no theorem keeps them within the cells' own
  if (!solver.is_dense()) {
    use_coupled_solver(solver.invert_about(shift), system, method, linear_tolerance);
    check(EPSSetDimensions(solver, count, std::max(2 * count, count + spare_vectors), PETSC_DEFAULT));
    check(EPSSetTolerances(solver, tolerance, most_restarts));
  }
  check(EPSSetEigenvalueComparison(solver, rightmost_first, &limit));
  solver.start_from(region, {});
  const int converged = solver.solve();  // they converge from the right, so the first few of too few still lead
  if (converged == 0) {
    fail(Status::numerical_failure, "the rightmost eigenvalues of the linearisation did not converge on {} cells ({})",
         region.total, solver.reason());
  }

  Spectrum spectrum;
  for (int k = 0; k < converged && (k < count || spectrum.back().imag() > 0); ++k) {
    double real = 0, imaginary = 0;
    check(EPSGetEigenvalue(solver, k, &real, &imaginary));
    spectrum.emplace_back(real, std::abs(imaginary) < real_within * local.radius ? 0 : imaginary);
  }
  sort_rightmost_first(spectrum);
  if (function != nullptr) *function = leading_function(system, solver, matrix);
  return spectrum;
}

}  // namespace ecotone
