// What differs between PETSc 3.18 and later releases.
#pragma once

#include <petscsys.h>

#include <limits>

namespace ecotone::petsc {

/// From 3.19 an error code may be an enumeration, to which 0 does not convert.
inline constexpr auto success = static_cast<PetscErrorCode>(0);

/// PETSC_MAX_INT, or PETSC_INT_MAX in later releases. It also serves for "no limit", which they no longer write as -1.
inline constexpr PetscInt largest_integer = std::numeric_limits<PetscInt>::max();

/// Leaves a tolerance as it is.
#ifdef PETSC_CURRENT
inline constexpr int unchanged = PETSC_CURRENT;
#else
inline constexpr int unchanged = PETSC_DEFAULT;
#endif

/// Options that 3.25 renamed. A name that the linked PETSc does not know is refused as unused, but for the step's,
/// which Ecotone reads itself.
inline constexpr const char *old_step_option = "-ts_dt", *new_step_option = "-ts_time_step";
inline constexpr const char *old_rejections_option = "-ts_max_reject",
                            *new_rejections_option = "-ts_max_step_rejections";

}  // namespace ecotone::petsc
