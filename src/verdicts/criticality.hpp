// How a pattern or a cycle sets in, from the normal form at its bifurcation.
#pragma once

#include "verdicts/threshold.hpp"

namespace ecotone {

/// Of stripes, where a ripple with Laplacian eigenvalue mu is neutral on an equilibrium at this value of the key.
/// Collective.
Criticality mode_criticality(const Family& family, double value, std::span<const double> equilibrium, double mu);

}  // namespace ecotone
