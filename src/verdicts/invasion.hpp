#pragma once

#include "solvers/eigen_problem.hpp"
#include "verdicts/permanence.hpp"

namespace ecotone {

/// The steady state of the populations in `residents` on a region, reached from high density. None if they die out or
/// grow without bound. Collective.
std::optional<Fields> resident_state(Problem& problem, const Region& region, const std::vector<Population>& residents);

/// An invasion on one region of one grid.
struct Trial {
  Invasion invasion;
  double rate = 0, noise = 0;
  bool settled = true;           ///< if not, the residents died out and the habitat is empty
  std::vector<double> function;  ///< the invader's eigenfunction, packed
  std::vector<double> resident;  ///< the first resident's density, packed
  double resident_max = 0;
};

/// The same list of trials on every region and grid. Collective.
std::vector<Trial> invasion_trials(Problem& problem, const Region& region);

/// Each patch's rates, extrapolated over the ladder, and its verdict. Collective.
std::vector<Patch> invade_patches(const Ladder& ladder, const FieldSink& sink);

}  // namespace ecotone
