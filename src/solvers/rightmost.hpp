#pragma once

#include "system/system.hpp"

namespace ecotone {

/// The rightmost eigenvalues of a system's Jacobian with these blocks; empty if one of them is not finite. Can also
/// give the size of the first member's part of the leading eigenfunction. Collective.
Spectrum rightmost_eigenvalues(const System& system, const Fields& blocks, int count,
                               std::vector<double>* function = nullptr);

}  // namespace ecotone
