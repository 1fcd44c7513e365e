#pragma once

#include "system/system.hpp"

namespace ecotone {

/// Whether a steady state shows a Turing pattern on some straight lines, which depend on the grid alone. That needs a
/// stretch where the reactions have an equilibrium that diffusion makes unstable, and a whole wave about it: of a
/// length that grows there, and much higher than the habitat's own variation. `fields` are over this rank's cells.
/// Collective.
bool shows_turing_wave(const System& system, double time, const Fields& fields);

}  // namespace ecotone
