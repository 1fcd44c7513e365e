#pragma once

#include "simulation/trace.hpp"

namespace ecotone {

/// The whole swings of one signal, between its upward crossings of the middle of its range.
struct Swings {
  std::vector<double> periods, heights;
  double range = 0;

  [[nodiscard]] bool repeat() const;
  /// Sustained, and neither growing nor fading swing by swing.
  [[nodiscard]] bool wander() const;
};

/// From row `first` of the trace on.
Swings swings_of(const Trace& trace, std::size_t first, int species, int signal);

}  // namespace ecotone
