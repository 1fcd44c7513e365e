#pragma once

#include <vector>

#include "raster/map_frame.hpp"

namespace ecotone {

/// The relative error of a length that a projection may have, and be left as it is.
inline constexpr double tolerated_stretch = 0.01;

/// How a frame's coordinates differ from lengths on the ground, over a grid's extent. Lengths are in the unit of the
/// frame's coordinate system.
class Stretch {
 public:
  Stretch(const MapFrame& frame, const Grid& grid);

  /// The largest relative error of a length, anywhere and in any direction, in coordinates that `correction` takes to
  /// the frame's.
  [[nodiscard]] double error(const Affine& correction = {}) const;
  /// The corrections that are right on average: along the axes only, and in all directions.
  [[nodiscard]] Affine scaling() const;
  [[nodiscard]] Affine shearing() const;

 private:
  /// ds^2 = xx dx^2 + 2 xy dx dy + yy dy^2
  struct Metric {
    double xx = 1, xy = 0, yy = 1;
  };

  std::vector<Metric> samples_;
  Metric mean_;
};

}  // namespace ecotone
