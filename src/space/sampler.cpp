#include "space/sampler.hpp"

#include <fmt/core.h>

#include "raster/polygons.hpp"

namespace ecotone {
namespace {

Box pixels_under(const Landscape::Window& window, const Point& low, const Point& high) {
  Box pixels{window.pixel(low), window.pixel(high)};
  for (Index& bound : pixels.high) ++bound;
  return pixels;
}

}  // namespace

Cell Landscape::Window::pixel(const Point& point) const {
  Cell cell = grid.locate(point);
  for (int axis = 0; axis < grid.dimension; ++axis)
    cell[axis] = std::clamp(cell[axis], box.low[axis], box.high[axis] - 1);
  return cell;
}

double Landscape::Window::at(const Point& point) const {
  if (!polygons) return values[box.offset(pixel(point))];
  const double value = polygons->at(in_plane(point));
  return std::isnan(value) ? outside : value;
}

Interval Landscape::Window::over(const Point& low, const Point& high) const {
  if (polygons) return polygons->over({in_plane(low), in_plane(high)}, outside);
  double least = HUGE_VAL, most = -HUGE_VAL;
  bool lacks_data = false;
  pixels_under(*this, low, high).for_each([&](const Cell& one) {
    const double value = values[box.offset(one)];
    least = std::min(least, value);
    most = std::max(most, value);
    lacks_data = lacks_data || std::isnan(value);
  });
  return lacks_data ? Interval(std::nan("")) : Interval(least, most);
}

bool Landscape::Window::is_uniform(const Point& low, const Point& high) const {
  if (polygons) return !polygons->has_edge_in({in_plane(low), in_plane(high)});
  const double first = at(low);
  bool is_same = true;
  pixels_under(*this, low, high).for_each([&](const Cell& one) {
    const double value = values[box.offset(one)];
    is_same = is_same && (value == first || (std::isnan(value) && std::isnan(first)));
  });
  return is_same;
}

Landscape::Landscape(const Partition& partition, const std::vector<Raster>& rasters) {
  constexpr Index margin = 10;  // cut cells and stair steps look this far, in cells and in pixels
  const Grid& grid = partition.grid();
  for (const auto& raster : rasters) {
    Window window{raster.grid, raster.grid.all(), {}, raster.polygons, raster.fill.value_or(std::nan(""))};
    if (raster.polygons) {
      windows_.push_back(std::move(window));
      continue;
    }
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

Sampler::Sampler(const Landscape& landscape, const Expressions& formulas)
    : landscape_(&landscape),
      program_(formulas),
      uses_coordinates_((variables_of(formulas) & variable::coordinates) != 0) {
  const VariableSet used = variables_of(formulas);
  for (int index = variable::first_raster; index < variable::first_raster + variable::max_rasters; ++index) {
    if ((used & variable::only(index)) == 0) continue;
    maps_.push_back(index);
    if (const auto& polygons = landscape.window(index).polygons) {
      outlines_.push_back(polygons.get());
    } else {
      rasters_.push_back(index);
    }
  }
}

std::span<const double> Sampler::all_at(const Point& point) const {
  std::copy(point.begin(), point.end(), numbers_.begin() + variable::x);
  for (const int index : maps_) numbers_[index] = landscape_->window(index).at(point);
  return program_.evaluate(numbers_);
}

double Sampler::at(const Point& point, const Point& on_maps) const {
  std::copy(point.begin(), point.end(), numbers_.begin() + variable::x);
  for (const int index : maps_) numbers_[index] = landscape_->window(index).at(on_maps);
  return program_.evaluate(numbers_)[0];
}

std::span<const Interval> Sampler::all_over(const Point& low, const Point& high) const {
  for (int axis = 0; axis < 3; ++axis) intervals_[variable::x + axis] = {low[axis], high[axis]};
  for (const int index : maps_) intervals_[index] = landscape_->window(index).over(low, high);
  return program_.enclose(intervals_);
}

/// An interval cannot say that a map surely has no data, so a formula of uniform maps is evaluated instead.
std::optional<bool> Sampler::truth_over(const Point& low, const Point& high) const {
  const Interval range = over(low, high);
  if (range.surely_true() || range.surely_false()) return range.surely_true();
  const auto is_uniform = [&](int index) { return landscape_->window(index).is_uniform(low, high); };
  if (uses_coordinates_ || !std::ranges::all_of(maps_, is_uniform)) return {};
  return is_true(at(low));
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
