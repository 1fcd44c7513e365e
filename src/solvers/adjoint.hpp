#pragma once

#include "system/system.hpp"

namespace ecotone {

// Adjoints are taken with the cells' masses as weights, in which transport is self-adjoint. Fields here hold one
// packed array for each member of the system. All functions are collective.

Fields masses_of(const System& system);

/// Scaled so that the sum of mass left right is 1.
struct Eigenfunctions {
  Fields left, right;
};

/// Those of a known principal eigenvalue of the Jacobian at a state. For one member, both are `function`.
Eigenfunctions principal_functions(const System& system, const Fields& state, double rate,
                                   std::span<const double> function);

/// The nu with -(M J)' nu = load, where J is the Jacobian at a state. NaN if that is singular.
Fields solve_adjoint(const System& system, const Fields& state, const Fields& load);

}  // namespace ecotone
