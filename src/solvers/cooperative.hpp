#pragma once

#include "solvers/principal.hpp"
#include "system/system.hpp"

namespace ecotone {

/// The principal eigenvalue of a system's Jacobian, for one species or a pair that help each other,
/// and the first member's part of its eigenfunction. Collective.
double principal_rate(const System& system, const Jacobian& jacobian, std::vector<double>& function,
                      const std::optional<Guess>& guess = {});

}  // namespace ecotone
