// All that needs PETSc's private fields. A new TS type cannot be written without them.
#pragma once

#include <petscts.h>

namespace ecotone::petsc {

/// Gives a TS of a new type its operations. The type controls its own steps.
void define_ts_type(TS ts, PetscErrorCode (*step)(TS), PetscErrorCode (*view)(TS, PetscViewer));

/// The count that -ts_view shows.
void set_rejected_steps(TS ts, PetscInt count);

/// Whether the method, with the tableau that it has been given, controls its error unless told not to.
bool controls_error_by_default(TS ts);

}  // namespace ecotone::petsc
