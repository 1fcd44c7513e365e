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

Sampler::Sampler(const Landscape& landscape, const Expression& expression)
    : landscape_(&landscape),
      program_(expression),
      variables_(expression.variables()),
      can_switch_(expression.can_switch()) {
  for (int index = variable::first_raster; index < variable::count; ++index) {
    if (expression.uses(variable::only(index))) rasters_.push_back(index);
  }
}

double Sampler::at(const Point& point) const {
  std::copy(point.begin(), point.end(), numbers_.begin() + variable::x);
  for (const int index : rasters_) {
    const auto& window = landscape_->window(index);
    numbers_[index] = window.values[window.box.offset(window.pixel(point))];
  }
  return program_.evaluate(numbers_)[0];
}

Interval Sampler::over(const Point& low, const Point& high) const {
  for (int axis = 0; axis < 3; ++axis) intervals_[variable::x + axis] = {low[axis], high[axis]};
  for (const int index : rasters_) {
    const auto& window = landscape_->window(index);
    Box pixels{window.pixel(low), window.pixel(high)};
    for (Index& bound : pixels.high) ++bound;
    Interval range = window.values[window.box.offset(pixels.low)];
    pixels.for_each([&](const Cell& pixel) { range = hull(range, window.values[window.box.offset(pixel)]); });
    intervals_[index] = range;
  }
  return program_.enclose(intervals_)[0];
}

void Sampler::for_each_piece(Point low, Point high, int pieces,
                             const std::function<void(const Point&, double)>& visit) const {
  shrink(low, high);
  const bool switches = can_switch_ && over(low, high).may_jump;
  Box parts;
  for (int axis = 0; axis < 3; ++axis) {
    auto& cuts = cuts_[axis];
    cuts = {low[axis], high[axis]};
    const double width = high[axis] - low[axis];
    if (switches && width > 0 && (variables_ & variable::only(variable::x + axis)) != 0) {
      for (int k = 1; k < pieces; ++k) cuts.push_back(low[axis] + width * k / pieces);
    }
    for (const int index : rasters_) {
      const Grid& pixels = landscape_->window(index).grid;
      if (axis >= pixels.dimension) continue;
      for (Index k = pixels.locate(axis, low[axis]) + 1; k <= pixels.locate(axis, high[axis]); ++k) {
        const double cut = pixels.coordinate(axis, k, 0);
        if (std::min(cut - low[axis], high[axis] - cut) > 1e-6 * width) cuts.push_back(cut);  // not a mere rounding
      }
    }
    std::sort(cuts.begin(), cuts.end());
    parts.high[axis] = std::ssize(cuts) - 1;
  }
  parts.for_each([&](const Cell& part) {
    Point centre{};
    double share = 1;
    for (int axis = 0; axis < 3; ++axis) {
      const double from = cuts_[axis][part[axis]], to = cuts_[axis][part[axis] + 1];
      centre[axis] = 0.5 * (from + to);
      if (high[axis] > low[axis]) share *= (to - from) / (high[axis] - low[axis]);
    }
    if (share > 0) visit(centre, share);
  });
}

void shrink(Point& low, Point& high) {
  for (int axis = 0; axis < 3; ++axis) {
    if (high[axis] == low[axis]) continue;
    const double hair =
        std::max(1e-11 * (high[axis] - low[axis]), 4e-15 * std::max(std::abs(low[axis]), std::abs(high[axis])));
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
