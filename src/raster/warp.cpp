#include "raster/warp.hpp"

#include <cmath>
#include <numbers>

#include "raster/crs.hpp"
#include "raster/windows.hpp"

namespace ecotone {
namespace {

/// A tile is at most so many cells wide, and about so many of the source's pixels.
constexpr double widest_tile = 32, most_pixels_across_tile = 1024;
/// In pixels: how well a biquadratic must follow the projection over a tile, to stand in for it.
constexpr double interpolation_error = 1e-4;
/// A smaller share of a cell is rounding: in one pixel, and in all that have data.
constexpr double least_share = 1e-9, least_gap = 1e-7;
/// In pixels: headers round the size of a pixel, so a map of the world is 360 degrees wide only to within this.
constexpr double period_rounding = 0.05;

/// In pixels; 0 unless the raster is in degrees.
double full_turn(const RasterSource& raster) {
  if (raster.crs.empty() || !raster.turn.keeps_axes() || !facts_of(raster.crs).is_geographic) return 0;
  return 2 * std::numbers::pi / facts_of(raster.crs).unit / raster.grid.spacing(0);
}

using Quadrilateral = std::array<Point, 4>;

/// The pixels that some points lie in.
Box pixels_about(std::span<const Point> points, const Box& limits) {
  Box box{{limits.high[0], limits.high[1], 0}, {limits.low[0], limits.low[1], 1}};
  for (const Point& point : points) {
    for (int axis = 0; axis < 2 && !std::isnan(point[0]); ++axis) {
      const auto index = static_cast<Index>(std::floor(
          std::clamp(point[axis], static_cast<double>(limits.low[axis]), static_cast<double>(limits.high[axis] - 1))));
      box.low[axis] = std::min(box.low[axis], index);
      box.high[axis] = std::max(box.high[axis], index + 1);
    }
  }
  return box;
}

double signed_area(const Quadrilateral& p) {
  return ((p[2][0] - p[0][0]) * (p[3][1] - p[1][1]) - (p[3][0] - p[1][0]) * (p[2][1] - p[0][1])) / 2;
}

/// The mean of max(s, 0), as s runs evenly from `from` to `to`.
double mean_positive_part(double from, double to) {
  const auto [least, most] = std::minmax(from, to);
  return least >= 0 ? (least + most) / 2 : (most <= 0 ? 0 : most * most / (2 * (most - least)));
}

/// The signed area that a quadrilateral shares with each pixel of a box. By Green's theorem, the area in column i is
/// the integral of clamp(x - i, 0, 1) dy along the outline.
void shared_areas(const Quadrilateral& corners, const Box& box, std::vector<double>& areas) {
  areas.assign(box.volume(), 0);
  for (std::size_t k = 0; k < corners.size(); ++k) {
    const Point &from = corners.at(k), &to = corners.at((k + 1) % corners.size());
    if (from[1] == to[1]) continue;
    const double slope = (to[0] - from[0]) / (to[1] - from[1]);
    for (Index row = box.low[1]; row < box.high[1]; ++row) {
      const auto floor = static_cast<double>(row);
      const double start = std::clamp(from[1], floor, floor + 1), end = std::clamp(to[1], floor, floor + 1);
      if (start == end) continue;
      double x0 = from[0] + slope * (start - from[1]) - static_cast<double>(box.low[0]),
             x1 = x0 + slope * (end - start);
      double beyond = mean_positive_part(x0, x1);
      for (Index at = box.offset({box.low[0], row, 0}), last = at + box.extent(0); at < last && beyond > 0; ++at) {
        const double beyond_next = mean_positive_part(--x0, --x1);
        areas[at] += (end - start) * (beyond - beyond_next);
        beyond = beyond_next;
      }
    }
  }
}

class Warper {
 public:
  Warper(const RasterSource& raster, const MapFrame& frame, const Grid& grid, Resampling resampling)
      : grid_(grid),
        resampling_(resampling),
        to_pixels_(to_pixels(raster, frame, grid.with_cells({1, 1, 1}).point({0, 0, 0}))),
        period_(period_of(raster)),
        read_(unbounded(raster.read, raster.grid.all(), period_)),
        limits_{{-1 - period_, -1, 0}, {raster.grid.cells[0] + 1 + period_, raster.grid.cells[1] + 1, 1}},
        fill_(raster.fill) {}

  std::vector<double> operator()(const Box& tile) const {
    const Box nodes{tile.low, {tile.high[0] + 1, tile.high[1] + 1, 1}};
    const std::vector<Point> corners = images(nodes);
    const Box window = pixels_about(corners, limits_);
    std::vector<double> pixels = read_(window), values, areas;
    tile.for_each([&](const Cell& cell) {
      const auto corner = [&](Index right, Index up) {
        return corners[nodes.offset({cell[0] + right, cell[1] + up, 0})];
      };
      const Quadrilateral shape{corner(0, 0), corner(1, 0), corner(1, 1), corner(0, 1)};
      Point centre{};
      for (const Point& point : shape) centre = {centre[0] + point[0] / 4, centre[1] + point[1] / 4, 0};
      const Box under = pixels_about(shape, limits_);
      // A cell can have a corner off the Earth, or lie across the meridian beyond a pole.
      const bool is_torn = std::isnan(centre[0]) || (period_ > 0 && 2 * under.extent(0) > period_);
      if (is_torn) {
        centre = grid_.point(cell);
        to_pixels_({&centre, 1});
      }
      if (is_torn || resampling_ == Resampling::centre) {
        const Box pixel = pixels_about({&centre, 1}, limits_);
        values.push_back(pixel.volume() > 0 && window.contains(pixel.low) ? pixels[window.offset(pixel.low)]
                                                                          : std::nan(""));
      } else {
        shared_areas(shape, under, areas);
        values.push_back(mean(areas, signed_area(shape), under, pixels, window));
      }
    });
    return values;
  }

 private:
  /// Summed as differences from the first value, so that a constant comes out exactly.
  [[nodiscard]] double mean(const std::vector<double>& areas, double whole, const Box& under,
                            const std::vector<double>& pixels, const Box& window) const {
    double first = std::nan(""), sum = 0, covered = 0;
    auto area = areas.begin();
    under.for_each([&](const Cell& pixel) {
      const double share = *area++ / whole, value = pixels[window.offset(pixel)];
      if (!(share > least_share) || std::isnan(value)) return;
      if (covered == 0) first = value;
      sum += share * (value - first);
      covered += share;
    });
    if (covered == 0) return fill_.value_or(first);
    return fill_ && covered < 1 - least_gap ? first + sum + (1 - covered) * (*fill_ - first) : first + sum / covered;
  }

  /// The nodes among the source's pixels.
  [[nodiscard]] std::vector<Point> images(const Box& nodes) const {
    const auto place = [&](double u, double v) {
      return Point{grid_.coordinate(0, nodes.low[0], u * static_cast<double>(nodes.extent(0) - 1)),
                   grid_.coordinate(1, nodes.low[1], v * static_cast<double>(nodes.extent(1) - 1)), 0};
    };
    constexpr std::array<std::array<double, 2>, 4> probes{{{0.25, 0.25}, {0.75, 0.25}, {0.25, 0.75}, {0.75, 0.5}}};
    std::vector<Point> known;
    for (const double v : {0.0, 0.5, 1.0}) {
      for (const double u : {0.0, 0.5, 1.0}) known.push_back(place(u, v));
    }
    for (const auto& [u, v] : probes) known.push_back(place(u, v));
    to_pixels_(known);
    const auto interpolated = [&](double u, double v) {
      const auto lagrange = [](double s) {
        return std::array{(1 - s) * (1 - 2 * s), 4 * s * (1 - s), s * (2 * s - 1)};
      };
      const auto across = lagrange(u), up = lagrange(v);
      Point point = known[0];
      for (std::size_t k = 1; k < across.size() * up.size(); ++k) {
        for (int axis = 0; axis < 2; ++axis)
          point[axis] += across[k % 3] * up[k / 3] * (known[k][axis] - known[0][axis]);
      }
      return point;
    };
    auto exact = known.end() - probes.size();
    const bool is_smooth = std::ranges::all_of(probes, [&](const auto& probe) {
      const Point guess = interpolated(probe[0], probe[1]), truth = *exact++;
      return std::hypot(guess[0] - truth[0], guess[1] - truth[1]) < interpolation_error;
    });
    std::vector<Point> points;
    nodes.for_each([&](const Cell& node) {
      const auto share = [&](int axis) {
        return static_cast<double>(node[axis] - nodes.low[axis]) / static_cast<double>(nodes.extent(axis) - 1);
      };
      points.push_back(is_smooth ? interpolated(share(0), share(1)) : grid_.point(node, 0));
    });
    if (!is_smooth) to_pixels_(points);
    return points;
  }

  Grid grid_;
  Resampling resampling_;
  PointTransform to_pixels_;
  Index period_;
  PixelReader read_;
  Box limits_;  ///< the source's pixels, and a rim without data that stands for all beyond
  std::optional<double> fill_;
};

}  // namespace

Index period_of(const RasterSource& raster) {
  const double turn = full_turn(raster);
  const bool goes_round = std::abs(turn - std::round(turn)) < period_rounding &&
                          turn < static_cast<double>(raster.grid.cells[0]) + period_rounding;
  return goes_round ? std::lround(turn) : 0;
}

PointTransform to_pixels(const RasterSource& raster, const MapFrame& frame, const Point& near) {
  const Grid& grid = raster.grid;
  const Affine count =
      raster.turn.after({{grid.origin[0], grid.spacing(0), 0, grid.origin[1], 0, grid.spacing(1)}}).inverse();
  PointTransform transform = [to_crs = frame.to_crs(raster.crs), count](std::span<Point> points) {
    to_crs(points);
    for (Point& point : points) point = count(point);
  };
  const double turn = full_turn(raster), middle = static_cast<double>(grid.cells[0]) / 2;
  if (turn == 0) return transform;
  Point anchor = near;
  transform({&anchor, 1});
  const double column = middle + (std::isnan(anchor[0]) ? 0 : std::remainder(anchor[0] - middle, turn));
  return [=](std::span<Point> points) {
    transform(points);
    for (Point& point : points) point[0] -= turn * std::round((point[0] - column) / turn);
  };
}

std::array<double, 2> pixels_per_length(const RasterSource& raster, const MapFrame& frame, const Grid& extent) {
  constexpr double step_share = 1e-4;
  const Grid halves = extent.with_cells({2, 2, 1});
  const PointTransform transform = to_pixels(raster, frame, halves.point({1, 1, 0}, 0));
  const double step = step_share * std::min(extent.size[0], extent.size[1]);
  std::array<double, 2> range{HUGE_VAL, 0};
  Box{{0, 0, 0}, {3, 3, 1}}.for_each([&](const Cell& node) {
    const Point at = halves.point(node, 0);
    std::array<Point, 3> points{at, {at[0] + step, at[1], 0}, {at[0], at[1] + step, 0}};
    transform(points);
    for (int axis = 0; axis < 2; ++axis) {
      const double span =
          (std::abs(points[1][axis] - points[0][axis]) + std::abs(points[2][axis] - points[0][axis])) / step;
      if (!std::isnan(span)) range = {std::min(range[0], span), std::max(range[1], span)};
    }
  });
  return range;
}

PixelReader warped(const RasterSource& raster, const MapFrame& frame, const Grid& grid, Resampling resampling) {
  const double pixels_per_cell = pixels_per_length(raster, frame, grid)[1] * std::max(grid.spacing(0), grid.spacing(1));
  const auto side = static_cast<Index>(std::clamp(most_pixels_across_tile / pixels_per_cell, 1.0, widest_tile));
  return tiled(Warper(raster, frame, grid, resampling), grid.all(), {side, side, 1});
}

}  // namespace ecotone
