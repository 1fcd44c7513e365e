#pragma once

#include "stepping/petsc_methods.hpp"
#include "stepping/stepper.hpp"

namespace ecotone {

/// A `System` as a TS sees it: the residual, the Jacobian, their solvers, and whether a stage can be trusted.
class PetscEquations {
 public:
  /// Why a stage was rejected.
  enum class Fault { none, not_finite, linear_solve };

  /// Takes over the TS's application context. Collective.
  PetscEquations(TS ts, const System& system, Implicit implicit);
  PetscEquations(const PetscEquations&) = delete;
  PetscEquations& operator=(const PetscEquations&) = delete;

  /// Call before each step. The equations are evaluated no earlier than `earliest`, which keeps a step that starts on
  /// a jump to its own side.
  void begin_step(double earliest);
  /// Adds the step's solves to the counts, and says whether its last stage was sound. Collective.
  [[nodiscard]] bool end_step(Progress& progress);

  /// The last fault in this step, and for a linear solve its cause.
  [[nodiscard]] Fault fault() const { return fault_; }
  [[nodiscard]] const std::string& linear_failure() const { return linear_failure_; }

 private:
  void set_up_solvers(TS ts);
  void evaluate(double time, Vec state, System::Terms terms, Vec result);
  void assemble_jacobian(double time, Vec state, double shift, Mat matrix);
  void check_linear_solve(KSP solver, Vec right_side, Vec solution);
  bool is_stage_sound();

  static PetscErrorCode explicit_part(TS ts, PetscReal time, Vec state, Vec result, void* context);
  static PetscErrorCode implicit_part(TS ts, PetscReal time, Vec state, Vec slope, Vec result, void* context);
  static PetscErrorCode implicit_jacobian(TS ts, PetscReal time, Vec state, Vec slope, PetscReal shift, Mat outer,
                                          Mat matrix, void* context);
  static PetscErrorCode after_linear_solve(KSP solver, Vec right_side, Vec solution, void* context);
  static PetscErrorCode check_stage(TSAdapt adapt, TS ts, PetscReal time, Vec state, PetscBool* accept);

  const System& system_;
  Implicit implicit_;
  Fields state_;
  petsc::Matrix matrix_;
  petsc::Vector linear_residual_;
  bool has_own_solvers_ = true;
  double earliest_ = 0, shift_ = 0, iterations_ = 0, solves_ = 0;
  bool met_nan_ = false, is_unsolved_ = false;  ///< in this stage; the first only on this rank
  Fault fault_ = Fault::none;
  std::string linear_failure_;
};

}  // namespace ecotone
