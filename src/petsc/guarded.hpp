#pragma once

#include <exception>

#include "petsc/versions.hpp"

namespace ecotone::petsc {

/// Does a callback's work on the object behind its context. An exception must not pass through PETSc's C.
template <class Object, class Work>
PetscErrorCode guarded(void* context, const Work& work) noexcept {
  try {
    work(*static_cast<Object*>(context));
  } catch (const std::exception& error) {
    SETERRQ(PETSC_COMM_SELF, PETSC_ERR_LIB, "%s", error.what());
  }
  return success;
}

}  // namespace ecotone::petsc
