#pragma once

#include "space/habitat.hpp"

namespace ecotone {

/// A quantity that varies over the habitat. Smooth parts are sampled at one point. Where a raster or a comparison
/// jumps within a cell it is averaged, so that the jump keeps its true place on any grid.
class Coefficient {
 public:
  /// With `checked`, a value outside the quantity's range is refused, with its position.
  Coefficient(const Habitat& habitat, Quantity quantity, bool checked = true);

  [[nodiscard]] double at(const Point& point) const;
  [[nodiscard]] double unchecked(const Point& point) const { return sampler_.at(point); }
  /// At a point on the rim or on a wall, taken from the side of the cell.
  [[nodiscard]] double at_boundary(const Cell& cell, const Point& point) const;
  [[nodiscard]] double cell_mean(const Cell& cell) const;
  /// The harmonic mean from the centre to a face: resistances in series keep the flux continuous.
  [[nodiscard]] double half_link_mean(const Cell& cell, int face) const;
  /// `cell_mean` of each owned cell; zero outside the habitat.
  [[nodiscard]] Array cell_means() const;

  void set(int variable, double value) { sampler_.set(variable, value); }
  [[nodiscard]] bool is_rough() const { return sampler_.is_rough(); }

 private:
  [[nodiscard]] double mean(const Cell& cell, const Point& low, const Point& high, int pieces, bool harmonic) const;

  const Habitat* habitat_;
  Quantity quantity_;
  Sampler sampler_;
  bool checked_;
};

}  // namespace ecotone
