#include "space/sampler.hpp"

#include <fmt/core.h>

namespace ecotone {

Cell Landscape::Window::pixel(const Point& point) const {
  Cell cell = grid.locate(point);
  for (int axis = 0; axis < grid.dimension; ++axis)
    cell[axis] = std::clamp(cell[axis], box.low[axis], box.high[axis] - 1);
  return cell;
}

Landscape::Landscape(const Partition& partition, const std::vector<Raster>& rasters) {
  constexpr Index margin = 10;  // cut cells and stair steps look this far, in cells and in pixels
  const Grid& grid = partition.grid();
  for (const auto& raster : rasters) {
    Window window{raster.grid, raster.grid.all(), {}};
    for (int axis = 0; axis < raster.grid.dimension; ++axis) {
      Index low = partition.padded().low[axis] - margin, high = partition.padded().high[axis] + margin;
      if (partition.periodic()[axis] && (low < 0 || high > grid.cells[axis]))
        std::tie(low, high) = std::pair(0, grid.cells[axis]);
      window.box.low[axis] = raster.grid.locate(axis, grid.coordinate(axis, low, 0)) - margin;
      window.box.high[axis] = raster.grid.locate(axis, grid.coordinate(axis, high, 0)) + margin;
    }
    window.box = window.box.overlap(raster.grid.all());
    window.values = raster.read(window.box);
    if (raster.fill)
      std::replace_if(
          window.values.begin(), window.values.end(), [](double value) { return std::isnan(value); }, *raster.fill);
    windows_.push_back(std::move(window));
  }
}

Sampler::Sampler(const Landscape& landscape, const Expressions& formulas) : landscape_(&landscape), program_(formulas) {
  const VariableSet used = variables_of(formulas);
  for (int index = variable::first_raster; index < variable::first_raster + variable::max_rasters; ++index) {
    if ((used & variable::only(index)) != 0) rasters_.push_back(index);
  }
}

std::span<const double> Sampler::all_at(const Point& point) const {
  std::copy(point.begin(), point.end(), numbers_.begin() + variable::x);
  for (const int index : rasters_) {
    const auto& window = landscape_->window(index);
    numbers_[index] = window.values[window.box.offset(window.pixel(point))];
  }
  return program_.evaluate(numbers_);
}

std::span<const Interval> Sampler::all_over(const Point& low, const Point& high) const {
  for (int axis = 0; axis < 3; ++axis) intervals_[variable::x + axis] = {low[axis], high[axis]};
  for (const int index : rasters_) {
    const auto& window = landscape_->window(index);
    Box pixels{window.pixel(low), window.pixel(high)};
    for (Index& bound : pixels.high) ++bound;
    Interval range = window.values[window.box.offset(pixels.low)];
    pixels.for_each([&](const Cell& pixel) { range = hull(range, window.values[window.box.offset(pixel)]); });
    intervals_[index] = range;
  }
  return program_.enclose(intervals_);
}

void Sampler::pixel_edges(int axis, double low, double high, std::vector<double>& edges) const {
  constexpr double rounding = 1e-6;  // of the width: an edge this near an end is that end
  edges = {low, high};
  for (const int index : rasters_) {
    const Grid& pixels = landscape_->window(index).grid;
    if (axis >= pixels.dimension) continue;
    for (Index k = pixels.locate(axis, low) + 1; k <= pixels.locate(axis, high); ++k) {
      const double edge = pixels.coordinate(axis, k, 0);
      if (std::min(edge - low, high - edge) > rounding * (high - low)) edges.push_back(edge);
    }
  }
  std::sort(edges.begin(), edges.end());
}

void shrink(Point& low, Point& high) {
  constexpr double of_width = 1e-11, of_position = 4e-15;  // both beyond the rounding in a coordinate
  for (int axis = 0; axis < 3; ++axis) {
    if (high[axis] == low[axis]) continue;
    const double hair = std::max(of_width * (high[axis] - low[axis]),
                                 of_position * std::max(std::abs(low[axis]), std::abs(high[axis])));
    low[axis] += hair;
    high[axis] -= hair;
  }
}

std::string describe(const Point& point, int dimension) {
  std::string text;
  for (int axis = 0; axis < dimension; ++axis)
    text += fmt::format("{}{} = {:.10g}", axis > 0 ? ", " : "", "xyz"[axis], point[axis]);
  return text;
}

}  // namespace ecotone
