// The stability of steady states and cycles that lie in frames, as `continue` stores them. All is collective.
#pragma once

#include "verification/checks.hpp"

namespace ecotone {

/// Adds nothing unless `initial` is a frame that holds a steady state, or one phase of a cycle.
void check_starting_state(const Predictions& predictions, Problem& problem, Checks& checks);

/// Whether a JSON document is one of `continue`.
bool is_diagram(const std::string& json);
/// Tests each point of such a diagram that has a frame, but for the special ones. Frames lie under `directory`.
Verification verify_diagram(const Team& team, const Document& experiment, const std::string& json,
                            const std::filesystem::path& directory);

}  // namespace ecotone
