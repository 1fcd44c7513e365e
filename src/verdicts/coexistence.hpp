#pragma once

#include "solvers/coupled_solver.hpp"
#include "solvers/grid_sequence.hpp"

namespace ecotone {

struct Coexistence {
  Fields state;  ///< on all owned cells
  Spectrum eigenvalues;
  std::vector<double> mean;
  double subgrid_growth;    ///< see the function of that name
  double solver_error = 0;  ///< of the leading real part, if it was found roughly
  Point peak{};             ///< where its mode is largest, likewise
  double transport_radius = 0;

  /// Whether ripples too short for the grid may grow, and faster than any that it has.
  [[nodiscard]] bool hides_instability() const {
    return subgrid_growth > 0 && (eigenvalues.empty() || subgrid_growth > eigenvalues[0].real());
  }
};

/// A steady state with every species present, stable or not, and its rightmost eigenvalues. Tries `guess` first,
/// then the equilibria of the averaged reactions, then the way that time would go. Collective.
std::optional<Coexistence> find_coexistence(const System& patch, const Fields* guess = nullptr);

/// Uniform states to start from: the averaged reactions' coexistence equilibria, stable ones first, and then one
/// built from the levels of the boundary equilibria. Collective.
std::vector<std::vector<double>> uniform_guesses(const Problem& problem);
/// The parts of that search: from a guess on all owned cells, and from uniform states. Both give a packed state.
std::optional<Fields> settle_near(const System& patch, const Fields& guess, Precision precision);
std::optional<Fields> settle_afresh(const System& patch, Precision precision);
/// A rough search gives the leading eigenvalue or pair alone; see `spectral_abscissa` for `coarser`.
Coexistence with_stability(const System& patch, const Fields& state, Precision precision,
                           std::optional<double> coarser = {});

struct SteadyStateSearch {
  std::optional<SteadyState> found;
  std::string reason;  ///< why there is none, or where it lies
};

/// The same on one of the experiment's patches, extrapolated. The grids are refined while they do not resolve the
/// patch or its stability, and if they never do there is no result. A permanent patch has such a state, so they are
/// also refined a little while none is found. Collective.
SteadyStateSearch coexistence_steady_state(const Team& team, const Specification& specification, std::size_t patch,
                                           bool is_permanent = false);

/// Whether a built-in predator's failure to invade rules out every coexistence state.
bool rules_out_coexistence(const Specification& specification, const Permanence& permanence);

}  // namespace ecotone
