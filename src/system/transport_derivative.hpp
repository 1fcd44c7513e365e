#pragma once

#include "system/system.hpp"
#include "system/variation.hpp"

namespace ecotone {

/// Two packed functions on a region, for the weak form of one species' transport:
///     sum over cells of  test * (links (neighbour - trial) - loss trial + sources).
struct WeakForm {
  int species;
  std::span<const double> test, trial;
  bool has_sources;
};

/// Adds the derivative of that form by a key to `by_cell`, each term in the cell whose coefficient it comes from. NaN
/// where a diffusivity would rise from zero. Collective.
void add_transport_derivative(const System& patch, const Variation& variation, const WeakForm& form,
                              std::span<double> by_cell);

}  // namespace ecotone
