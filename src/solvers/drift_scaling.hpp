#pragma once

#include "system/system.hpp"

namespace ecotone {

/// Along a drift, eigenfunctions grow as exp(phi) and their adjoints fall as fast, so rounding moves an eigenvalue
/// exp(range of phi) times as much. This gives a phi for each unknown, the same for the species of a cell, that makes
/// their movement together most nearly symmetric. None if no species drifts far enough to matter. Collective.
std::optional<std::vector<double>> drift_potential(const System& system, const Jacobian& jacobian);

/// Makes a matrix exp(-phi) A exp(phi), which has the same spectrum. Collective.
void scale_by_potential(Mat matrix, std::span<const double> potential, const System& system);

}  // namespace ecotone
