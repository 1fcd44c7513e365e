#pragma once

#include "verdicts/residents.hpp"

namespace ecotone {

/// An invasion on one patch of one grid.
struct Trial {
  enum class Background {
    steady_state,  ///< of the residents, or the empty habitat if there are none
    faded,         ///< the residents have no state, and the rate is its limit as they fade away
    envelope       ///< each cell at the worst density that any of their states can have, which bounds all their rates
  };
  Invasion invasion;
  Background background = Background::steady_state;
  double rate = 0, noise = 0;           ///< the rate is NaN where it is singular
  std::vector<double> function;         ///< the invader's eigenfunction, packed
  std::shared_ptr<const Fields> state;  ///< the residents' densities; none for an envelope
  double resident_max = 0;
};

struct Trials {
  std::vector<Trial> list;
  std::vector<std::pair<std::string, SteadyReason>> failures;  ///< residents whose states were not found
};

/// Each population that can be absent, against those that cannot, and against each state of each other one. The
/// solvers start from `guesses`, if there are any. Collective.
Trials invasion_trials(const System& patch, const Populations& populations, const Trials& guesses = {});

/// The same trial on another grid: the residents' nearest state, or what is left of it if that grid has none.
const Trial* counterpart(const Trial& trial, const Trials& others);

/// The trials of one grid as guesses for another. Collective.
Trials transferred(const Trials& trials, const System& from, const System& to);

}  // namespace ecotone
