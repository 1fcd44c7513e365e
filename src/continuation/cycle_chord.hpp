#pragma once

#include "continuation/orbit_solver.hpp"

namespace ecotone {

/// The cycles on the planes across the line between two orbits, by their share of the way along it. Those that cannot
/// be found throw a numerical failure.
class Chord {
 public:
  Chord(CycleFamily family, const Orbit& from, const Orbit& to, double key_unit);

  [[nodiscard]] Orbit at(double share) const;
  /// The share and the cycle where the key has a value, between two shares at which it is on either side.
  [[nodiscard]] std::pair<double, Orbit> at_value(double value, std::array<double, 2> shares,
                                                  std::array<double, 2> values) const;
  [[nodiscard]] LinearisedOrbit linearised(const Orbit& orbit) const { return {family_, orbit, false}; }

  [[nodiscard]] double length() const { return metric_.norm(change_); }
  /// Of the key.
  [[nodiscard]] double span() const { return std::abs(change_.value); }
  [[nodiscard]] Index cells() const { return family_.cells; }

  [[nodiscard]] Chord on_finer_mesh() const;
  [[nodiscard]] Chord on_grid(Index cells) const;

 private:
  CycleFamily family_;
  OrbitMetric metric_;
  Orbit from_, change_, normal_;
};

}  // namespace ecotone
