#pragma once

#include "verification/checks.hpp"

namespace ecotone {

/// Simulates each patch alone, and adds its checks. Unless the habitat has uniform states, which are simulated on all
/// of it, the checks of the habitat as a whole are drawn from those runs too, and come first. Collective.
void check_patches(const Predictions& predictions, const Team& team, Verification& result);

}  // namespace ecotone
