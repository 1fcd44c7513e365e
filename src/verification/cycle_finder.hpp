#pragma once

#include "ecotone/branches.hpp"
#include "space/problem.hpp"

namespace ecotone {

struct FoundCycle {
  BranchPoint point;
  Fields state;               ///< at one phase, on all owned cells
  bool grid_decides = false;  ///< whether the grid's error in a mode may change a uniform cycle's stability
};

/// The cycle that a state lies on or near, stable or not, as `continue` would give it. None if a run from the state
/// does not come back to it, or if such cycles are not followed. `well_mixed` is the experiment with no domain, and
/// `units` are those of a `Disturbance`. Collective.
std::optional<FoundCycle> cycle_through(Problem& problem, const Specification& well_mixed, const Fields& state,
                                        std::span<const double> units);

}  // namespace ecotone
