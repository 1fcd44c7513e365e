// The branches of steady states that leave a junction. All functions are collective.
#pragma once

#include "continuation/survey.hpp"

namespace ecotone {

/// A line through a junction, along which a branch may leave to either side.
struct Outlet {
  SteadyEquations equations;
  Heading way;  ///< its direction lies in the kernel, across the old branch
  Metric metric;
};

/// One for a simple eigenvalue. A multiple one has one for each vector of a basis that suits its symmetry, and for
/// their sums and differences: on a square, the stripes and the spots.
std::vector<Outlet> outlets_of(const Survey& survey, const Fork& fork);

/// The first point of a new branch, and the way in which that leaves the junction.
struct Departure {
  Heading way;
  CurvePoint first;
  double amplitude = 0;  ///< along the outlet
};

/// `side` is 1 or -1. The first point has its spectrum, and lies so near that no other eigenvalue has crossed.
std::optional<Departure> depart(Corrector& corrector, const Fork& fork, const Outlet& outlet, double side);

/// From how the key changes along the new branch, on this grid.
Criticality criticality_of(Corrector& corrector, const Outlet& outlet, const Departure& departure, bool grows_above);

/// The eigenvectors at a fork, on the experiment's own grid unless they are uniform and the state has one cell.
Eigenspace::Vectors vectors_at(const Fork& fork);

}  // namespace ecotone
