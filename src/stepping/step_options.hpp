// PETSc's -ts options. Each is obeyed or refused, so none is ever ignored.
#pragma once

#include "experiment/specification.hpp"

namespace ecotone {

/// A measurement that needs steps of its own ignores the options.
enum class PetscOptions { obeyed, ignored };

/// The options that Ecotone applies itself, whatever the method.
struct StepOptions {
  PetscOptions use = PetscOptions::ignored;
  std::string type;                                               ///< -ts_type; empty if not given
  std::optional<double> first_step;                               ///< -ts_dt
  double longest_step = std::numeric_limits<double>::infinity();  ///< -ts_adapt_dt_max
};

/// Reads them, and puts the tolerances and a fixed step into `settings`. Refuses any -ts option that no method obeys.
StepOptions read_step_options(TimeSettings& settings);

/// Refuses the options that only PETSc's own methods obey.
void refuse_options_of_petsc_methods();

/// Refuses the options that a fixed step leaves without effect.
void refuse_options_of_error_control();

/// Call once a TS has read its options. Refuses those that it passed over.
void refuse_unread_options(const std::string& type);

/// The value of -ts_adapt_type, if it asks for error control.
std::optional<std::string> requested_error_control();

/// Whether the options change how linear or nonlinear systems are solved.
bool has_solver_options();

}  // namespace ecotone
