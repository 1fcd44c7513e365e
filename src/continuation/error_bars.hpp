#pragma once

#include "continuation/events.hpp"

namespace ecotone {

/// An event's place in the continuous problem.
struct ContinuousPlace {
  double value = 0, error = 0;  ///< the error is infinite if finer grids do not show the event
  double frequency = 0;
  /// For a uniform state: its densities there, and the mu of the ripple that is neutral.
  std::vector<double> equilibrium{};
  double mu = 0;
};

/// A box's ripples are known in closed form. Any other event is found on each grid, and extrapolated. Collective.
ContinuousPlace continuous_place(const SteadyEquations& equations, const Event& event);

/// Whether an event is one of the reactions alone: a uniform state, changing uniformly. Collective.
bool is_well_mixed(const Event& event);

}  // namespace ecotone
