#include "raster/map_frame.hpp"

#include "raster/crs.hpp"

namespace ecotone {

Affine Affine::inverse() const {
  if (keeps_axes()) return {{-c[0] / c[1], 1 / c[1], 0, -c[3] / c[5], 0, 1 / c[5]}};
  const double determinant = c[1] * c[5] - c[2] * c[4];
  const Affine linear{{0, c[5] / determinant, -c[2] / determinant, 0, -c[4] / determinant, c[1] / determinant}};
  return linear.after({{-c[0], 1, 0, -c[3], 0, 1}});
}

Affine Affine::after(const Affine& first) const {
  const auto& f = first.c;
  const Point origin = (*this)({f[0], f[3], 0});
  return {{origin[0], c[1] * f[1] + c[2] * f[4], c[1] * f[2] + c[2] * f[5], origin[1], c[4] * f[1] + c[5] * f[4],
           c[4] * f[2] + c[5] * f[5]}};
}

MapFrame::MapFrame(std::string crs, const Affine& placement, std::string users_crs)
    : crs_(std::move(crs)), users_crs_(users_crs.empty() ? crs_ : std::move(users_crs)), placement_(placement) {}

const MapFrame& MapFrame::of(const std::shared_ptr<const MapFrame>& frame) {
  static const MapFrame nowhere;
  return frame ? *frame : nowhere;
}

Point MapFrame::to_map(const Point& in_grid) const {
  Point point = in_grid;
  to_crs({})({&point, 1});
  return point;
}

Point MapFrame::to_grid(const Point& on_map) const {
  Point point = on_map;
  from_crs({})({&point, 1});
  return point;
}

std::array<double, 6> MapFrame::geotransform(const Grid& grid) const {
  return placement_.after({{grid.origin[0], grid.spacing(0), 0, grid.origin[1] + grid.size[1], 0, -grid.spacing(1)}}).c;
}

Grid MapFrame::on_map(const Grid& grid) const {
  if (!placement_.keeps_axes()) return grid;
  return {grid.dimension,
          grid.cells,
          placement_(grid.origin),
          {grid.size[0] * placement_.c[1], grid.size[1] * placement_.c[5], grid.size[2]}};
}

PointTransform MapFrame::from_crs(const std::string& wkt) const {
  return [project = crs_transform(wkt.empty() ? users_crs_ : wkt, crs_),
          to_grid = placement_.inverse()](std::span<Point> points) {
    if (project) project(points);
    for (Point& point : points) point = to_grid(point);
  };
}

PointTransform MapFrame::to_crs(const std::string& wkt) const {
  return [project = crs_transform(crs_, wkt.empty() ? users_crs_ : wkt), place = placement_](std::span<Point> points) {
    for (Point& point : points) point = place(point);
    if (project) project(points);
  };
}

}  // namespace ecotone
