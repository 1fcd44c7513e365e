#pragma once

#include "solvers/sign_prover.hpp"
#include "solvers/steady_state.hpp"
#include "verdicts/populations.hpp"

namespace ecotone {

/// The steady states of some populations with the others absent.
struct ResidentStates {
  std::vector<Fields> states;  ///< by rising mean
  /// If there may be others, then they lie between this and the last state, cell by cell.
  std::optional<Fields> floor;
  /// Why a search failed, so that states may lie outside that range too.
  std::optional<SteadyReason> failure;
};

/// One species has at most one state if its rate per head never rises with its density, and its movement is linear in
/// it. Otherwise, by the comparison principle, all lie between the two that are reached from low and from high density.
/// Several species get the one state reached from high density. `grows_when_rare` is the sign of the first's rate into
/// the empty habitat. A guess is used only where there is one state. Collective.
ResidentStates resident_states(const System& patch, SignProver& prover, const Populations& residents,
                               bool grows_when_rare, const Fields* guess = nullptr);

}  // namespace ecotone
