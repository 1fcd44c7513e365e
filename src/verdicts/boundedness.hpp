#pragma once

#include "solvers/sign_prover.hpp"
#include "verdicts/populations.hpp"

namespace ecotone {

/// Statements about all densities are shown up to this one.
inline constexpr double highest_density = 1e30;
/// A boundary value can hold a species above what its reactions allow. It is taken to stay below this.
inline constexpr double highest_supplied_density = 1e15;

/// The rate per head where the density is a factor of the rate, and otherwise the rate, which has the same sign.
Expression per_capita_or_whole(const Expression& rate, int species);

/// A power of two above which a species declines everywhere, while the others lie in `box`. Collective.
std::optional<double> density_ceiling(SignProver& prover, const Expression& rate, int species,
                                      std::vector<Interval> box);

/// Why no bound is found that every solution ends up within, whatever the diffusivities. These are collective.
std::optional<std::string> why_unbounded(const System& patch, const Populations& populations);
/// For reactions that do not vary in space, within closed walls.
std::optional<std::string> why_unbounded(const Specification& specification, const Populations& populations);

}  // namespace ecotone
