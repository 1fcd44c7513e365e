#pragma once

#include "solvers/eigen_problem.hpp"
#include "verdicts/invasion_trials.hpp"
#include "verdicts/permanence.hpp"

namespace ecotone {

/// A patch's verdict by the signs on one grid, taken as exact. Collective.
Permanence verdict_on_grid(const System& patch, const Populations& populations, const Trials& trials);

/// Each patch's rates, extrapolated over several grids, and its verdict. Where a rate is too close to call, the grids
/// are refined for as long as that is affordable. Collective.
std::vector<Patch> invade_patches(const Team& team, const Specification& specification, const FieldSink& sink);

}  // namespace ecotone
