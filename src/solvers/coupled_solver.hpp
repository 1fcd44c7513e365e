#pragma once

#include "system/system.hpp"

namespace ecotone {

/// How a linear system in shift - J is solved for several species at once.
enum class CoupledMethod {
  pivoting,  ///< a general factorisation, which solves any regular matrix
  blocks,    ///< one that pivots within cells only, and is about three times as fast in the plane
  multigrid  ///< GMRES, with algebraic multigrid that coarsens each species and keeps their coupling
};

/// Whether a result needs all its digits, or only those that a grid's error leaves meaningful.
enum class Precision { full, rough };

/// The fastest method for a system's size and ranks.
CoupledMethod coupled_method(const System& system, Precision precision);
/// Whether a general factorisation fits in time and memory, if it is not the fastest.
bool can_pivot(const System& system);

/// A matrix for `Linearisation::assemble_shifted`, stored as the method wants it. Collective.
petsc::Matrix make_coupled_matrix(const System& system, CoupledMethod method);
/// The tolerance is that of GMRES, relative to the first residual. Collective.
void use_coupled_solver(KSP solver, const System& system, CoupledMethod method, double tolerance);

/// The Jacobian when species k is counted in units of units[k], which leaves the spectrum as it is.
Jacobian in_units(Jacobian jacobian, std::span<const double> units);
/// In units in which each species acts on the others as strongly as they act on it. Collective.
Jacobian balanced(Jacobian jacobian, const Team& team);
/// With each species' own rate lowered until it outweighs the coupling. Where diffusion is weak, as on coarse levels,
/// multigrid's smoother needs that to converge.
Fields damped_to_dominance(Fields blocks);

}  // namespace ecotone
