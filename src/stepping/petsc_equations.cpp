#include "stepping/petsc_equations.hpp"

#include "petsc/guarded.hpp"
#include "petsc/solvers.hpp"
#include "petsc/versions.hpp"
#include "solvers/coupled_solver.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

using petsc::check;
using Terms = System::Terms;

/// A larger rate would overflow when PETSc squares it for a norm.
constexpr double largest_rate = 1e150;
/// Solves are far tighter than any error tolerance, so that mass is conserved and the ranks do not show. No absolute
/// tolerance applies, since densities have no fixed unit.
constexpr double newton_tolerance = 1e-10, newton_step_tolerance = 1e-13, linear_tolerance = 1e-11;
/// A shorter step is cheaper than more iterations.
constexpr PetscInt most_newton_iterations = 20, most_linear_iterations = 200;
/// A solver of the user's choice may call anything converged, so its true residual must fall by this much.
constexpr double loosest_linear_solve = 1e-4;

}  // namespace

PetscEquations::PetscEquations(TS ts, const System& system, Implicit implicit)
    : system_(system), implicit_(implicit), state_(system.make_state()) {
  check(TSSetApplicationContext(ts, this));
  if (implicit != Implicit::everything) check(TSSetRHSFunction(ts, nullptr, explicit_part, this));
  if (implicit != Implicit::nothing) {
    matrix_ = system.linearisation().make_matrix();
    check(TSSetIFunction(ts, nullptr, implicit_part, this));
    check(TSSetIJacobian(ts, matrix_, matrix_, implicit_jacobian, this));
    set_up_solvers(ts);
  }
  TSAdapt adapt = nullptr;
  check(TSGetAdapt(ts, &adapt));
  check(TSAdaptSetCheckStage(adapt, check_stage));
}

void PetscEquations::set_up_solvers(TS ts) {
  SNES newton = nullptr;
  KSP solver = nullptr;
  check(TSGetSNES(ts, &newton));
  check(SNESGetKSP(newton, &solver));
  if (implicit_ == Implicit::diffusion && !system_.has_movement()) check(SNESSetType(newton, SNESKSPONLY));
  check(SNESSetTolerances(newton, least_density, newton_tolerance, newton_step_tolerance, most_newton_iterations,
                          petsc::unchanged));
  check(KSPSetPostSolve(solver, after_linear_solve, this));
  has_own_solvers_ = !has_solver_options();

  const int dimension = system_.problem().grid().dimension, species = system_.member_count();
  const bool has_preconditioner = !petsc::option("-pc_type").empty();
  // Multigrid does not serve species that drive one another's movement.
  const bool needs_pivots = system_.has_movement() && species > 1 && can_pivot(system_);
  if ((dimension < 2 || needs_pivots) && !has_preconditioner) {
    return petsc::use_direct_solver(solver,
                                    needs_pivots ? petsc::Structure::general : petsc::Structure::dominant_diagonal,
                                    system_.region().total * species);
  }
  check(KSPSetType(solver, KSPGMRES));
  check(KSPSetTolerances(solver, linear_tolerance, least_density, petsc::unchanged, most_linear_iterations));
  if (has_preconditioner) return;
  PC preconditioner = nullptr;
  check(KSPGetPC(solver, &preconditioner));
  if (implicit_ == Implicit::everything &&
      species > 1) {  // each cell's reactions exactly, then multigrid for diffusion
    check(PCSetType(preconditioner, PCCOMPOSITE));
    check(PCCompositeSetType(preconditioner, PC_COMPOSITE_MULTIPLICATIVE));
    for (const char* part : {PCPBJACOBI, PCNONE, PCPBJACOBI}) check(PCCompositeAddPCType(preconditioner, part));
    check(PCCompositeGetPC(preconditioner, 1, &preconditioner));
  }
  petsc::use_multigrid(preconditioner, dimension);
}

void PetscEquations::begin_step(double earliest) {
  earliest_ = earliest;
  fault_ = Fault::none;
}

bool PetscEquations::end_step(Progress& progress) {
  progress.linear_iterations += std::exchange(iterations_, 0);
  progress.linear_solves += std::exchange(solves_, 0);
  return is_stage_sound();
}

/// A rate that is not finite rejects the step, where PETSc's error norm would end the program.
void PetscEquations::evaluate(double time, Vec state, Terms terms, Vec result) {
  system_.from_vector(petsc::Entries<const double>(state), state_);
  const petsc::Entries<double> rates(result);
  system_.residual(std::max(time, earliest_), state_, rates, terms);
  for (double& rate : rates) {
    if (std::abs(rate) < largest_rate) continue;
    rate = 0;
    met_nan_ = true;
  }
}

void PetscEquations::assemble_jacobian(double time, Vec state, double shift, Mat matrix) {
  if (implicit_ == Implicit::everything || system_.has_movement()) {
    system_.from_vector(petsc::Entries<const double>(state), state_);
    const Terms terms = implicit_ == Implicit::everything ? Terms::all : Terms::transport;
    system_.linearisation().assemble_shifted(matrix, shift, system_.jacobian(std::max(time, earliest_), state_, terms));
  } else if (std::exchange(shift_, shift) != shift) {
    system_.linearisation().assemble_shifted(matrix, shift, {});
  }
}

void PetscEquations::check_linear_solve(KSP solver, Vec right_side, Vec solution) {
  PetscInt iterations = 0;
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  check(KSPGetIterationNumber(solver, &iterations));
  check(KSPGetConvergedReason(solver, &reason));
  iterations_ += static_cast<double>(iterations);
  ++solves_;
  is_unsolved_ = is_unsolved_ || reason < 0;
  if (reason < 0) {
    fault_ = Fault::linear_solve;
    linear_failure_ = KSPConvergedReasons[reason];
  }
  if (reason < 0 || has_own_solvers_) return;

  Mat matrix = nullptr;
  double before = 0, after = 0;
  if (linear_residual_ == nullptr) check(VecDuplicate(right_side, linear_residual_.put()));
  check(KSPGetOperators(solver, &matrix, nullptr));
  check(MatResidual(matrix, right_side, solution, linear_residual_));
  check(VecNorm(right_side, NORM_2, &before));
  check(VecNorm(linear_residual_, NORM_2, &after));
  if (after <= loosest_linear_solve * before) return;
  is_unsolved_ = true;
  fault_ = Fault::linear_solve;
  linear_failure_ =
      fmt::format("it left {:.2g} of its residual, and at most {} may remain", after / before, loosest_linear_solve);
}

bool PetscEquations::is_stage_sound() {
  const bool is_finite = !system_.team().any(std::exchange(met_nan_, false));
  if (!is_finite) fault_ = Fault::not_finite;
  return !std::exchange(is_unsolved_, false) && is_finite;
}

PetscErrorCode PetscEquations::explicit_part(TS /*ts*/, PetscReal time, Vec state, Vec result, void* context) {
  return petsc::guarded<PetscEquations>(context, [&](PetscEquations& self) {
    self.evaluate(time, state, self.implicit_ == Implicit::nothing ? Terms::all : Terms::reactions, result);
  });
}

PetscErrorCode PetscEquations::implicit_part(TS /*ts*/, PetscReal time, Vec state, Vec slope, Vec result,
                                             void* context) {
  return petsc::guarded<PetscEquations>(context, [&](PetscEquations& self) {
    self.evaluate(time, state, self.implicit_ == Implicit::everything ? Terms::all : Terms::transport, result);
    check(VecAYPX(result, -1, slope));
  });
}

PetscErrorCode PetscEquations::implicit_jacobian(TS /*ts*/, PetscReal time, Vec state, Vec /*slope*/, PetscReal shift,
                                                 Mat outer, Mat matrix, void* context) {
  return petsc::guarded<PetscEquations>(context, [&](PetscEquations& self) {
    self.assemble_jacobian(time, state, shift, matrix);
    if (outer == matrix) return;
    check(MatAssemblyBegin(outer, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(outer, MAT_FINAL_ASSEMBLY));
  });
}

PetscErrorCode PetscEquations::after_linear_solve(KSP solver, Vec right_side, Vec solution, void* context) {
  return petsc::guarded<PetscEquations>(
      context, [&](PetscEquations& self) { self.check_linear_solve(solver, right_side, solution); });
}

/// PETSc itself rejects a stage whose nonlinear solve has diverged.
PetscErrorCode PetscEquations::check_stage(TSAdapt /*adapt*/, TS ts, PetscReal /*time*/, Vec /*state*/,
                                           PetscBool* accept) {
  void* context = nullptr;
  if (const PetscErrorCode code = TSGetApplicationContext(ts, &context); code != petsc::success) return code;
  return petsc::guarded<PetscEquations>(
      context, [&](PetscEquations& self) { *accept = self.is_stage_sound() ? PETSC_TRUE : PETSC_FALSE; });
}

}  // namespace ecotone
