# Finds PETSc and SLEPc through PETSC_DIR, PETSC_ARCH and SLEPC_DIR, or else wherever pkg-config looks, and
# refuses builds that Ecotone cannot use.
find_package(PkgConfig REQUIRED)
foreach(variable PETSC_DIR PETSC_ARCH SLEPC_DIR)
  if(NOT DEFINED ${variable})
    set(${variable} "$ENV{${variable}}")
  endif()
endforeach()

foreach(library PETSC SLEPC)
  string(TOLOWER ${library} lower)
  string(REPLACE "C" "c" mixed ${library})
  set(module "")
  if(${library}_DIR)
    file(GLOB module "${${library}_DIR}/${PETSC_ARCH}/lib/pkgconfig/${mixed}.pc"
                     "${${library}_DIR}/${PETSC_ARCH}/lib/pkgconfig/${lower}.pc")
    if(NOT module)
      file(GLOB module "${${library}_DIR}/lib/pkgconfig/${mixed}.pc" "${${library}_DIR}/lib/pkgconfig/${lower}.pc")
    endif()
    if(NOT module)
      message(FATAL_ERROR "${library}_DIR is ${${library}_DIR} and PETSC_ARCH is '${PETSC_ARCH}', but there is no "
                          "lib/pkgconfig/${mixed}.pc there. Correct them, or unset them to use pkg-config.")
    endif()
    list(GET module 0 module)
    get_filename_component(folder ${module} DIRECTORY)
    set(ENV{PKG_CONFIG_PATH} "${folder}:$ENV{PKG_CONFIG_PATH}")
    pkg_check_modules(${library} REQUIRED IMPORTED_TARGET ${module})
  else()
    pkg_search_module(${library} REQUIRED IMPORTED_TARGET ${mixed} ${lower})
  endif()
  if(${library}_VERSION VERSION_LESS 3.18)
    message(FATAL_ERROR "Ecotone needs ${mixed} 3.18 or later, and found ${${library}_VERSION}.")
  endif()
endforeach()

include(CheckCSourceCompiles)
function(require_of_petsc name source problem)
  set(CMAKE_REQUIRED_INCLUDES ${PETSC_INCLUDE_DIRS} ${SLEPC_INCLUDE_DIRS} ${MPI_C_INCLUDE_DIRS})
  set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
  check_c_source_compiles("${source}\nint main(void) { return 0; }" ${name})
  if(NOT ${name})
    unset(${name} CACHE)
    message(FATAL_ERROR "The PETSc in ${PETSC_PREFIX} ${problem}")
  endif()
endfunction()

require_of_petsc(PETSC_IS_REAL "#include <petscconf.h>\n#ifdef PETSC_USE_COMPLEX\n#error\n#endif"
                 "is complex-valued. Ecotone needs one configured with --with-scalar-type=real.")
require_of_petsc(PETSC_IS_DOUBLE "#include <petscconf.h>\n#ifndef PETSC_USE_REAL_DOUBLE\n#error\n#endif"
                 "is not in double precision. Ecotone needs one configured with --with-precision=double.")
# petscsys.h itself compares the mpi.h that it sees with the one that PETSc was built on.
require_of_petsc(PETSC_MATCHES_MPI "#include <petscsys.h>\n#ifdef PETSC_HAVE_MPIUNI\n#error\n#endif"
                 "was built with another MPI than ${MPI_C_COMPILER}. Load the MPI that PETSc uses, or set MPI_HOME.")
require_of_petsc(PETSC_HAS_TS_FIELDS "#include <petsc/private/tsimpl.h>
void use(TS ts) { ts->reject = 0; ts->default_adapt_type = 0; ts->ops->step = 0; ts->ops->view = 0; }"
                 "lacks petsc/private/tsimpl.h, or a field of it that src/petsc/ts_internals.cpp uses.")
