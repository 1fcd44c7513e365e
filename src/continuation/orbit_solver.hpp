// Newton's method on the collocation equations of a cycle: at each stage of an interval of length h,
//     sum_j D_ij y_j = h T f(y_i, p),
// with D the slopes of Lagrange's polynomials. The period T and the key p are unknowns too, for a condition on the
// phase and one that picks a point of the branch.
#pragma once

#include "continuation/cycle_equations.hpp"
#include "solvers/band_matrix.hpp"

namespace ecotone {

/// One interval of collocation for dx/dt = J(t) x + g(t).
class LinearStep {
 public:
  /// `jacobians` are those at the stages. False if the step is singular.
  [[nodiscard]] bool factorise(const Radau& scheme, double duration, std::span<const SparseMatrix> jacobians,
                               std::span<const std::size_t> places);
  /// `stages` holds duration g at each stage in turn, and gets x there.
  void solve(std::span<const double> start, std::span<double> stages) const;
  /// With g = 0, from the start to the end.
  void advance(std::span<double> state) const;

 private:
  void solve_in_place(std::span<const double> start) const;

  const Radau* scheme_ = nullptr;
  std::span<const std::size_t> places_;
  BandMatrix matrix_;
  mutable std::vector<double> work_;
};

/// Picks the cycles y with <y - guess, normal> = 0. With no normal, the key keeps its value.
struct Plane {
  const OrbitMetric& metric;
  const Orbit* normal = nullptr;
};

/// The collocation equations linearised about an orbit. Stepping through the intervals leaves a system for the states
/// at a few times, as in multiple shooting. On a line GMRES solves that in about as many steps as there are slow modes.
/// Throws a numerical failure where the equations are singular or not finite.
class LinearisedOrbit {
 public:
  LinearisedOrbit(const CycleFamily& family, Orbit orbit, bool varies_key);
  LinearisedOrbit(const LinearisedOrbit&) = delete;
  LinearisedOrbit& operator=(const LinearisedOrbit&) = delete;

  [[nodiscard]] const Orbit& orbit() const { return orbit_; }
  [[nodiscard]] const CycleEquations& equations() const { return equations_; }

  /// Newton's correction.
  [[nodiscard]] Orbit correction(const Plane& plane) const;
  /// The branch's direction, of unit length and on the side of the plane's normal.
  [[nodiscard]] Orbit tangent(const Plane& plane) const;
  /// Carries a small disturbance once round.
  void carry(std::span<double> disturbance) const;
  /// For each interval, how many a period would need if all were like it, to follow disturbances that grow or turn.
  [[nodiscard]] const std::vector<double>& least_densities() const;

 private:
  class Shooting;
  void differentiate_by_key(const CycleFamily& family);
  void choose_shooting_times();

  Orbit orbit_;
  CycleEquations equations_;
  std::vector<std::size_t> places_;
  std::vector<LinearStep> steps_;
  std::vector<double> residuals_, by_period_, by_key_;  ///< at the nodes: what drives a change, and for a unit of each
  double key_step_ = 1;                                 ///< the unit of the key in `by_key_`
  mutable std::vector<double> least_densities_;
  std::vector<std::size_t> shooting_ends_;  ///< the intervals before which one stretch ends and the next begins
};

struct Correction {
  Orbit orbit;
  int iterations = 0;
};

/// The cycle near a guess, on its mesh. Throws a numerical failure that gives the reason.
Correction correct(const CycleFamily& family, Orbit guess, const Plane& plane);

/// A mesh for this cycle and its neighbours. Throws a numerical failure if it would be too large.
std::vector<double> mesh_for(const LinearisedOrbit& linearised, const OrbitMetric& metric);
bool is_resolved(const LinearisedOrbit& linearised, const OrbitMetric& metric);

}  // namespace ecotone
