#pragma once

#include <functional>

#include "ecotone/branches.hpp"
#include "space/fields.hpp"
#include "verdicts/threshold.hpp"

namespace ecotone {

/// A Hopf point of a branch of steady states, on the experiment's own grid.
struct HopfPoint {
  double value = 0, frequency = 0;
  /// The densities, if the state is an equilibrium of the reactions and the swing is uniform too. Otherwise empty.
  std::vector<double> equilibrium;
  /// Otherwise these, on all owned cells: J (real + i imaginary) = i frequency (real + i imaginary).
  Fields state, real, imaginary;
  int multiplicity = 1;
  std::optional<Point> anchor;  ///< a point of its patch, in shares of the box; none for a connected habitat
};

/// A branch of cycles. The caller numbers it, and fills in `parent`, `SpecialPoint::branch` and `frame`.
struct CycleBranch {
  Branch branch;
  std::vector<SpecialPoint> special;
  /// One phase of the cycle at some of the points, by their place: on all owned cells, or in one cell if it is uniform.
  std::map<std::size_t, Fields> fields;
  std::optional<double> closing_hopf;  ///< the value on the grid, if it shrinks into another Hopf point
  Words notes;
};

/// Is told of each new point, and returns false if the search must stop. Collective.
using KeepGoing = std::function<bool(const BranchPoint&)>;

}  // namespace ecotone
