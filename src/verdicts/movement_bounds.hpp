#pragma once

#include "solvers/sign_prover.hpp"
#include "verdicts/populations.hpp"

namespace ecotone {

/// Whether movement alone can raise a species above its highest density, so that a level at which it declines is no
/// bound on it.
bool can_gather(const Specification& specification, int species);

/// Why movement may take densities to infinity in places, or have no solution, though the reactions bound their totals.
/// `formulas` are the reactions and then the movement matrix, in the prover's terms. Collective.
std::optional<std::string> why_movement_may_blow_up(SignProver& prover, const Expressions& formulas,
                                                    const Specification& specification);

/// Whether a species' rate per head falls without limit as it grows dense, whatever the others do below `box`.
bool is_strongly_limited(SignProver& prover, const Expression& rate, int species, std::vector<Interval> box);

}  // namespace ecotone
