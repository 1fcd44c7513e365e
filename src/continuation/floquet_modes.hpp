// A uniform cycle against the spatial modes of its habitat.
#pragma once

#include "continuation/floquet.hpp"

namespace ecotone {

struct RippleGrowth {
  double mu = 0;
  std::complex<double> logarithm;  ///< of its largest multiplier
  double error = 0;                ///< of the real part
};

/// The Laplacian's eigenvalues above zero, which are kept while the habitat stays the same. Works on this rank alone.
class HabitatModes {
 public:
  /// Those of all patches, or of that which holds a point given in shares of the box.
  explicit HabitatModes(std::optional<Point> anchor = {}) : anchor_(anchor) {}

  /// The experiment must have modes. None if nothing moves.
  [[nodiscard]] std::optional<RippleGrowth> fastest(const LinearisedOrbit& linearised);

 private:
  void list(const Specification& specification);
  /// The first at or above mu, and the last below. Past those that are listed, every mu counts as one.
  [[nodiscard]] double above(double mu) const;
  [[nodiscard]] double below(double mu) const;
  /// How far a true mode may lie from this one.
  [[nodiscard]] double uncertainty(double mu) const;

  std::optional<Point> anchor_;
  std::vector<double> habitat_;  ///< the numbers that describe it
  std::vector<Estimate> lowest_;
};

}  // namespace ecotone
