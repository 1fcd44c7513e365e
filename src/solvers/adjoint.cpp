#include "solvers/adjoint.hpp"

#include <cmath>

#include "petsc/solvers.hpp"
#include "petsc/versions.hpp"
#include "solvers/eigensolver.hpp"

namespace ecotone {
namespace {

using petsc::check;

constexpr double linear_tolerance = 1e-8;
constexpr PetscInt most_linear_iterations = 100;
/// Inverse iteration shifts this far beyond the eigenvalue, relative to the blocks' entries: past the eigenvalue's
/// own error, and so near that each step leaves little of any other mode.
constexpr double shift_clearance = 1e-8, shift_rounding = 1e-14;
constexpr int inverse_iterations = 4;

/// M^-1 R' M, cell by cell.
Fields adjoint_blocks(const Fields& blocks, const Fields& masses) {
  const int n = masses.species();
  Fields adjoint(n * n, blocks.cells());
  for (int entry = 0; entry < n * n; ++entry) {
    const int row = entry / n, column = entry % n;
    for (Index i = 0; i < blocks.cells(); ++i)
      adjoint[entry][i] = blocks[column * n + row][i] * masses[column][i] / masses[row][i];
  }
  return adjoint;
}

/// Solves with shift - J.
class ShiftedSolver {
 public:
  ShiftedSolver(const System& system, double shift, const Fields& blocks)
      : system_(system), matrix_(system.linearisation().make_matrix()) {
    system.linearisation().assemble_shifted(matrix_, shift, {blocks});
    set_up(system.member_count() == 1 && prefers_multigrid(system.region()));
  }

  /// In place. Multigrid may fail at an unstable state, and is then replaced by a factorisation.
  void solve(Fields& fields) {
    const int n = system_.member_count();
    std::vector<double> load = system_.make_vector(), solution = system_.make_vector();
    fields.interleave(load);
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    check(KSPSolve(solver_, petsc::wrap(system_.team().comm(), load, n),
                   petsc::wrap(system_.team().comm(), solution, n)));
    check(KSPGetConvergedReason(solver_, &reason));
    if (reason < 0 && is_iterative_) {
      set_up(false);
      return solve(fields);
    }
    for (int k = 0; k < n; ++k) {
      for (Index i = 0; i < fields.cells(); ++i) fields[k][i] = reason > 0 ? solution[i * n + k] : std::nan("");
    }
  }

 private:
  void set_up(bool is_iterative) {
    is_iterative_ = is_iterative;
    check(KSPCreate(system_.team().comm(), solver_.put()));
    check(KSPSetOperators(solver_, matrix_, matrix_));
    if (!is_iterative)
      return petsc::use_direct_solver(solver_, petsc::Structure::general,
                                      system_.region().total * system_.member_count());
    PC preconditioner = nullptr;
    check(KSPSetTolerances(solver_, linear_tolerance, 0, petsc::unchanged, most_linear_iterations));
    check(KSPGetPC(solver_, &preconditioner));
    petsc::use_multigrid(preconditioner, system_.problem().grid().dimension);
  }

  const System& system_;
  petsc::Matrix matrix_;
  petsc::LinearSolver solver_;
  bool is_iterative_ = false;
};

Fields inverse_iteration(const System& system, double shift, const Fields& blocks) {
  ShiftedSolver solver(system, shift, blocks);
  Fields function(system.member_count(), system.region().size);
  std::ranges::fill(function.all(), 1);
  for (int k = 0; k < inverse_iterations; ++k) {
    solver.solve(function);
    const double size = system.region().largest_magnitude(function.all());
    for (double& value : function.all()) value /= size;
  }
  return function;
}

}  // namespace

Fields masses_of(const System& system) {
  Fields masses(system.member_count(), system.region().size);
  for (int k = 0; k < masses.species(); ++k) {
    const Diffusion& diffusion = system.problem().diffusion(system.members()[k]);
    system.region().for_each(
        [&](const Cell& cell, Index position, Index) { masses[k][position] = diffusion.mass(cell); });
  }
  return masses;
}

Eigenfunctions principal_functions(const System& system, const Fields& state, double rate,
                                   std::span<const double> function) {
  const Fields masses = masses_of(system);
  Eigenfunctions functions{masses, masses};
  if (system.member_count() == 1) {
    for (Fields* side : {&functions.left, &functions.right}) std::ranges::copy(function, side->all().begin());
  } else {
    const Jacobian jacobian = system.jacobian(0, state);
    const Fields& blocks = jacobian.blocks;
    const double shift = rate + shift_clearance * system.region().largest_magnitude(blocks.all()) +
                         shift_rounding * jacobian.transport_radius;
    functions = {inverse_iteration(system, shift, adjoint_blocks(blocks, masses)),
                 inverse_iteration(system, shift, blocks)};
  }
  double product = 0;
  for (std::size_t i = 0; i < masses.all().size(); ++i)
    product += masses.all()[i] * functions.left.all()[i] * functions.right.all()[i];
  product = system.team().sum(product);
  for (double& value : functions.left.all()) value /= product;
  return functions;
}

Fields solve_adjoint(const System& system, const Fields& state, const Fields& load) {
  const Fields masses = masses_of(system);
  Fields solution = load;
  std::ranges::transform(load.all(), masses.all(), solution.all().begin(), std::divides<>());
  ShiftedSolver(system, 0, adjoint_blocks(system.jacobian_blocks(0, state), masses)).solve(solution);
  return solution;
}

}  // namespace ecotone
