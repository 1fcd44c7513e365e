#pragma once

#include "solvers/ladder.hpp"

namespace ecotone {

struct Coexistence {
  Fields state;  ///< on all owned cells
  Spectrum eigenvalues;
  std::vector<double> mean;
};

/// A steady state with every species present, stable or not, and its rightmost eigenvalues. Tries `guess` first,
/// then the equilibria of the averaged reactions, then the way that time would go. Collective.
std::optional<Coexistence> find_coexistence(Problem& problem, const Region& region, const Fields* guess = nullptr,
                                            bool only_from_guess = false);

/// The same on one patch of a ladder, extrapolated. Collective.
std::optional<SteadyState> coexistence_steady_state(const Ladder& ladder, std::size_t patch);

/// Each species of a state, moved to another grid.
Fields interpolate(const Problem& from, const Fields& state, const Problem& to);

}  // namespace ecotone
