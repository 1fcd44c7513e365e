#pragma once

#include "solvers/grid_sequence.hpp"
#include "system/system.hpp"

namespace ecotone {

struct Coexistence {
  Fields state;  ///< on all owned cells
  Spectrum eigenvalues;
  std::vector<double> mean;
  double subgrid_growth;  ///< see the function of that name

  /// Whether ripples too short for the grid may grow, and faster than any that it has.
  [[nodiscard]] bool hides_instability() const {
    return subgrid_growth > 0 && (eigenvalues.empty() || subgrid_growth > eigenvalues[0].real());
  }
};

/// A steady state with every species present, stable or not, and its rightmost eigenvalues. Tries `guess` first,
/// then the equilibria of the averaged reactions, then the way that time would go. Collective.
std::optional<Coexistence> find_coexistence(const System& patch, const Fields* guess = nullptr);

struct SteadyStateSearch {
  std::optional<SteadyState> found;
  std::string reason;  ///< why there is none, or where it lies
};

/// The same on one of the experiment's patches, extrapolated. The grids are refined while they do not resolve the
/// patch or its stability, and if they never do there is no result. Collective.
SteadyStateSearch coexistence_steady_state(const Team& team, const Specification& specification, std::size_t patch);

/// Whether a built-in predator's failure to invade rules out every coexistence state.
bool rules_out_coexistence(const Specification& specification, const Permanence& permanence);

}  // namespace ecotone
