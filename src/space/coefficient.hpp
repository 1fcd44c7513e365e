#pragma once

#include "space/habitat.hpp"
#include "space/quadrature.hpp"

namespace ecotone {

/// How a diffusivity that varies within cells, along a link and across it, is reduced to one number.
enum class Conductance {
  along_link,  ///< from the line between the centres, which is right for a barrier of any slant
  upper_bound  ///< also counts paths beside that line, such as a slanted corridor; it only serves error estimates
};

/// A quantity that varies over the habitat. Smooth parts are sampled at one point. Where a raster, a comparison or a
/// narrow feature changes within a cell it is averaged, so that it keeps its true place and weight on any grid.
class Coefficient {
 public:
  /// With `checked`, a value outside the quantity's range is refused, with its position.
  Coefficient(const Habitat& habitat, Quantity quantity, bool checked = true);

  [[nodiscard]] double at(const Point& point) const;
  [[nodiscard]] double unchecked(const Point& point) const { return sampler_.at(point); }
  [[nodiscard]] Interval over(const Point& low, const Point& high) const { return sampler_.over(low, high); }
  /// At a point on the rim or on a wall, taken from the side of the cell.
  [[nodiscard]] double at_boundary(const Cell& cell, const Point& point) const;
  [[nodiscard]] double cell_mean(const Cell& cell) const { return over_cell(cell).value; }
  /// Over a face, from the side of the cell.
  [[nodiscard]] double face_mean(const Cell& cell, int face) const;
  /// From the centre to a face. Along the link the mean is harmonic, as for resistances in series, which keeps the
  /// flux continuous. Across strips that run beside the link it is arithmetic.
  [[nodiscard]] double half_link_mean(const Cell& cell, int face, Conductance conductance) const;
  /// `cell_mean` of each owned cell; zero outside the habitat. Can also mark the cells that it varies within.
  [[nodiscard]] Array cell_means(std::vector<bool>* varies = nullptr) const;

  void set(int variable, double value) { sampler_.set(variable, value), quadrature_.set(variable, value); }
  /// Whether one value at its centre can misrepresent a cell.
  [[nodiscard]] bool is_rough() const { return quadrature_.is_needed(); }

 private:
  enum class Average { arithmetic, harmonic };
  struct Mean {
    double value;
    bool varies;
  };

  [[nodiscard]] bool counts(const Cell& cell, const Point& point) const;
  [[nodiscard]] Mean mean(const Cell& cell, const Point& low, const Point& high, Average average) const;
  [[nodiscard]] Mean over_cell(const Cell& cell) const;
  [[nodiscard]] std::optional<double> across_parallel_strips(const Cell& cell, const Point& low, const Point& high,
                                                             int axis) const;
  [[nodiscard]] bool may_hide_a_path(const Cell& cell, double mean) const;

  const Habitat* habitat_;
  Quantity quantity_;
  Sampler sampler_;
  Quadrature quadrature_;
  bool checked_;
};

/// How far from a boundary towards a cell's middle a formula is read, so that a jump on the boundary is not met.
inline constexpr double inward_nudge = 1e-6;

}  // namespace ecotone
