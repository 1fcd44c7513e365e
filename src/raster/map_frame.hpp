#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>

#include "raster/box.hpp"

namespace ecotone {

/// (x, y) -> (c0 + c1 x + c2 y, c3 + c4 x + c5 y), in the order of GDAL's geotransform. z is kept.
struct Affine {
  std::array<double, 6> c{0, 1, 0, 0, 0, 1};

  Point operator()(const Point& p) const {
    return {c[0] + c[1] * p[0] + c[2] * p[1], c[3] + c[4] * p[0] + c[5] * p[1], p[2]};
  }
  [[nodiscard]] Affine inverse() const;
  /// This one applied to the result of `first`.
  [[nodiscard]] Affine after(const Affine& first) const;
  [[nodiscard]] bool keeps_axes() const { return c[2] == 0 && c[4] == 0; }
  bool operator==(const Affine&) const = default;
};

/// Moves points in place. One that has no image becomes NaN.
using PointTransform = std::function<void(std::span<Point>)>;

/// Where a domain lies on the Earth. A grid's coordinates are lengths on the ground, and the user's x and y are those
/// of the map. Nothing here depends on the grid's extent or spacing, so a frame serves every window and refinement.
class MapFrame {
 public:
  /// The grid's coordinates are the map's, in no known coordinate system.
  MapFrame() = default;
  /// `placement` takes grid coordinates to those of `crs`. `users_crs` is that of x and y, if it is another one.
  MapFrame(std::string crs, const Affine& placement, std::string users_crs = {});

  /// A domain's frame, or the default one if it has none.
  static const MapFrame& of(const std::shared_ptr<const MapFrame>& frame);

  /// As WKT, or empty. `geotransform` and `on_map` are in this system.
  [[nodiscard]] const std::string& crs() const { return crs_; }
  [[nodiscard]] const Affine& placement() const { return placement_; }

  /// The x and y that the user knows a point of the grid by.
  [[nodiscard]] Point to_map(const Point& in_grid) const;
  [[nodiscard]] Point to_grid(const Point& on_map) const;

  /// GDAL's geotransform of an image of the grid whose first row is the grid's last, which is the northmost.
  [[nodiscard]] std::array<double, 6> geotransform(const Grid& grid) const;
  /// The same cells with the map's origin and size. A grid that is turned against the map stays as it is.
  [[nodiscard]] Grid on_map(const Grid& grid) const;

  /// Takes points of a file, east or longitude first, to grid coordinates. An empty `wkt` stands for the map's system.
  [[nodiscard]] PointTransform from_crs(const std::string& wkt) const;
  /// The reverse of `from_crs`.
  [[nodiscard]] PointTransform to_crs(const std::string& wkt) const;

 private:
  std::string crs_, users_crs_;
  Affine placement_;
};

}  // namespace ecotone
