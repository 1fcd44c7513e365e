#pragma once

#include "text/words.hpp"

namespace ecotone {

/// Which terms a method treats implicitly.
enum class Implicit { nothing, diffusion, everything };

/// One of PETSc's TS types that is known to solve Ecotone's equations.
struct PetscMethod {
  const char* type;
  const char* name;  ///< in results
  Implicit implicit;
  /// A step within this share of the fastest growth time gets the growth right, with no help from the error control.
  double growth_share;
  /// Whether a step needs nothing from the one before, once it is told to reuse no stage.
  bool is_one_step;
  /// The option that chooses a tableau, if there are several, and those that are known to work.
  const char* tableau_option = nullptr;
  Words tableaus{};
};

/// Refuses any other type by name.
const PetscMethod& petsc_method(const std::string& type);

}  // namespace ecotone
