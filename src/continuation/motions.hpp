// The continuous symmetries of an experiment. All functions are collective.
#pragma once

#include "continuation/equations.hpp"

namespace ecotone {

/// The shifts and turns that leave the experiment as it is.
std::vector<Motion> motions_of(const Slice& slice);

/// How fields change under a motion, per radian of the turn or of the periodic axis.
State rate_under(const Motion& motion, const Slice& slice, const State& state);

/// Whether that change is more than the grid's error in it.
bool is_moved_by(const Motion& motion, const Slice& slice, const State& state, const Metric& metric);

/// An orthonormal basis of those changes.
std::vector<State> neutral_directions(const std::vector<Motion>& motions, const Slice& slice, const State& state,
                                      const Metric& metric);

}  // namespace ecotone
