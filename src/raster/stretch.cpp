#include "raster/stretch.hpp"

#include <cmath>

#include "raster/crs.hpp"

namespace ecotone {
namespace {

constexpr Index samples_per_axis = 5;
/// In the map's units: short beside the Earth, and long beside the rounding in a projection.
constexpr double step = 10;

/// Takes points of the grid to where they are in space, on the ellipsoid if there is one.
void place_in_space(const MapFrame& frame, std::span<Point> points) {
  if (frame.crs().empty()) return frame.to_crs({})(points);
  const CrsFacts facts = facts_of(frame.crs());
  frame.to_crs(facts.geographic)(points);
  const double radians = facts_of(facts.geographic).unit,
               squared_eccentricity = facts.flattening * (2 - facts.flattening);
  for (Point& point : points) {
    const double longitude = point[0] * radians, sine = std::sin(point[1] * radians),
                 cosine = std::cos(point[1] * radians);
    const double normal = facts.semi_major / facts.unit / std::sqrt(1 - squared_eccentricity * sine * sine);
    point = {normal * cosine * std::cos(longitude), normal * cosine * std::sin(longitude),
             normal * (1 - squared_eccentricity) * sine};
  }
}

}  // namespace

Stretch::Stretch(const MapFrame& frame, const Grid& grid) {
  const Grid lattice = grid.with_cells({samples_per_axis - 1, samples_per_axis - 1, 1});
  Metric sum{0, 0, 0};
  Box{{0, 0, 0}, {samples_per_axis, samples_per_axis, 1}}.for_each([&](const Cell& node) {
    const double x = lattice.coordinate(0, node[0], 0), y = lattice.coordinate(1, node[1], 0);
    std::array<Point, 4> ends{{{x - step, y, 0}, {x + step, y, 0}, {x, y - step, 0}, {x, y + step, 0}}};
    place_in_space(frame, ends);
    Metric metric{0, 0, 0};
    for (int k = 0; k < 3; ++k) {
      const double along_x = (ends[1][k] - ends[0][k]) / (2 * step), along_y = (ends[3][k] - ends[2][k]) / (2 * step);
      metric = {metric.xx + along_x * along_x, metric.xy + along_x * along_y, metric.yy + along_y * along_y};
    }
    if (!(metric.xx * metric.yy > metric.xy * metric.xy)) return;  // a map's corner can lie off the Earth
    samples_.push_back(metric);
    sum = {sum.xx + metric.xx, sum.xy + metric.xy, sum.yy + metric.yy};
  });
  const auto count = static_cast<double>(samples_.size());
  if (count > 0) mean_ = {sum.xx / count, sum.xy / count, sum.yy / count};
}

double Stretch::error(const Affine& correction) const {
  const auto& c = correction.c;
  double largest = 0;
  for (const Metric& metric : samples_) {
    const auto product = [&](double ax, double ay, double bx, double by) {
      return metric.xx * ax * bx + metric.xy * (ax * by + ay * bx) + metric.yy * ay * by;
    };
    const double xx = product(c[1], c[4], c[1], c[4]), xy = product(c[1], c[4], c[2], c[5]),
                 yy = product(c[2], c[5], c[2], c[5]);
    const double middle = (xx + yy) / 2, spread = std::hypot((xx - yy) / 2, xy);  // of the two eigenvalues
    largest = std::max({largest, std::sqrt(middle + spread) - 1, 1 - std::sqrt(middle - spread)});
  }
  return largest;
}

Affine Stretch::scaling() const { return {{0, 1 / std::sqrt(mean_.xx), 0, 0, 0, 1 / std::sqrt(mean_.yy)}}; }

Affine Stretch::shearing() const {
  const double along = std::sqrt(mean_.xx), shear = mean_.xy / along;  // Cholesky's factor, which keeps the rows
  return Affine{{0, along, shear, 0, 0, std::sqrt(mean_.yy - shear * shear)}}.inverse();
}

}  // namespace ecotone
