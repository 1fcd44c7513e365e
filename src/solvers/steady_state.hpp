#pragma once

#include "solvers/coupled_solver.hpp"

namespace ecotone {

/// How the search for a steady state ended.
enum class SteadyReason { converged, died_out, unbounded, singular, linear_solve_failed, no_convergence };
/// Completes "the search failed because ...".
const char* describe(SteadyReason reason);

/// How far from a steady state the search starts, which sets its first step.
enum class Approach {
  newton,       ///< the reactions are concave and the start lies above, so Newton's method falls monotonically
  from_nearby,  ///< a good guess, of a state that may be unstable
  from_afar,    ///< a poor guess of one
  in_time       ///< follows the dynamics, and so stops at the first stable state on its way
};

/// A steady state with every member present, by pseudo-transient continuation in PETSc's SNES, under the options
/// prefix `steady_`: implicit steps that lengthen into Newton's method. A member's own growth is taken explicitly,
/// which keeps the iteration from the zero solution however near the threshold is. Collective.
[[nodiscard]] SteadyReason find_steady_state(const System& system, Fields& state, Approach approach,
                                             Precision precision = Precision::full);

}  // namespace ecotone
