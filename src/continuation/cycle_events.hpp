// What lies between two neighbouring cycles of a branch: bifurcations, and the values that were asked for.
#pragma once

#include "continuation/cycle.hpp"

namespace ecotone {

struct CycleEvent {
  double share = 0;  ///< of the way from the first cycle to the second
  Cycle cycle;
  std::optional<SpecialPoint> special{};
};

struct CycleStep {
  /// One that has no multipliers is a Hopf point.
  const Cycle &from, &to;
  const OrbitMetric& metric;
  bool may_fold;  ///< whether the key turns back, or moves too little to tell
};

/// In order, and without the step's start. Throws a numerical failure if one cannot be located.
std::vector<CycleEvent> events_in(const CycleStep& step, const CycleFamily& family, std::span<const double> requested,
                                  HabitatModes& modes);

/// How many multipliers lie outside the unit circle.
std::size_t unstable_count(const Floquet& floquet);

}  // namespace ecotone
