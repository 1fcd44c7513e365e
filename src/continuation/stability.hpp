#pragma once

#include "continuation/ripples.hpp"

namespace ecotone {

/// The right-hand end of a steady state's spectrum, without the neutral eigenvalues of its shifts and turns.
struct Eigenspaces {
  std::vector<Eigenspace> list;  ///< the rightmost first
  double noise = 0;              ///< the error of a real part
  double transport_radius = 0;
  bool is_complete = true;         ///< whether the list holds every one that grows
  bool hides_instability = false;  ///< whether ripples too short for the grid may grow
  bool is_count_in_doubt = false;  ///< whether some lie too near the axis to be told apart
  std::string failure;             ///< why some are unknown
  std::optional<Ripples> ripples;  ///< for a state of one cell
  Metric metric;

  [[nodiscard]] bool grows(const Eigenspace& space) const { return space.value.real() > noise; }
  /// How many of the members' own eigenvalues grow.
  [[nodiscard]] int unstable() const;
  /// How many grow faster than a rate, with the invaders.
  [[nodiscard]] int growing_beyond(double rate) const;
  /// What has become of an eigenvalue of a nearby state. Collective.
  [[nodiscard]] std::optional<Eigenspace> counterpart(const Eigenspace& other) const;
};

/// About how many eigenvalues grow, and the one whose counterpart is all that is wanted, if there is such a one.
struct SpectrumRequest {
  int expected_unstable = 0;
  const Eigenspace* only = nullptr;
};

/// The Jacobian is block triangular where populations are absent, so each of those adds its growth rate when rare.
/// Collective.
Eigenspaces eigenspaces_at(const SteadyEquations& equations, const Slice& slice, const State& state,
                           const SpectrumRequest& request);

}  // namespace ecotone
