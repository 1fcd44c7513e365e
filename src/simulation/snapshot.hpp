#pragma once

#include <deque>

#include "space/problem.hpp"

namespace ecotone {

/// The state as it is published: a density that has dipped below zero is raised to it, and counted.
class Snapshot {
 public:
  /// The state must outlive this. Collective.
  Snapshot(const Problem& problem, const Fields& state);

  std::vector<std::span<const double>> fields;  ///< this rank's cells of each species
  std::vector<Statistics> statistics;           ///< means and totals are of the state itself, which conserves mass
  double clipped_values = 0, largest_clipped = 0;

 private:
  std::deque<Array> copies_;
};

}  // namespace ecotone
