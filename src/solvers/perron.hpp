#pragma once

#include "solvers/principal.hpp"
#include "system/system.hpp"

namespace ecotone {

/// The principal eigenvalue of a Jacobian that need not be self-adjoint, and the first member's part of its
/// eigenfunction. With a `count`, the real parts of the next ones too. None if an entry off the diagonal is negative,
/// so that there need be no such eigenvalue. Collective.
std::optional<Eigenpairs> perron_pairs(const System& system, const Jacobian& jacobian, int count = 1,
                                       std::optional<double> guess = {});

}  // namespace ecotone
