// Predictions of stability, tested by disturbing the state that they speak of. A long run alone could never refute
// one, since it may end in another state.
#pragma once

#include "verification/long_run.hpp"

namespace ecotone {

/// None unless a Turing instability is predicted. Collective.
std::optional<Check> check_pattern(const Predictions& predictions, Problem& problem, LongRun& run);

/// None unless a steady state of a connected habitat is predicted to be stable or unstable. Collective.
std::optional<Check> check_steady_state(const Predictions& predictions, Problem& problem, LongRun& run);

}  // namespace ecotone
