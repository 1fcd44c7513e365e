#pragma once

#include "system/system.hpp"

namespace ecotone {

/// The rightmost eigenvalues of a system's Jacobian; empty if one of its blocks is not finite. Can also
/// give the size of the first member's part of the leading eigenfunction. Fails where drift leaves them too ill
/// conditioned to mean anything. Collective.
Spectrum rightmost_eigenvalues(const System& system, const Jacobian& jacobian, int count,
                               std::vector<double>* function = nullptr);

}  // namespace ecotone
