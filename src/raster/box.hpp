#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

namespace ecotone {

using Index = std::ptrdiff_t;
using Cell = std::array<Index, 3>;
using Point = std::array<double, 3>;

/// The cells from `low` up to, and not including, `high`. Unused axes have one cell.
struct Box {
  Cell low{0, 0, 0}, high{1, 1, 1};

  [[nodiscard]] Index extent(int axis) const { return std::max<Index>(0, high[axis] - low[axis]); }
  [[nodiscard]] Index volume() const { return extent(0) * extent(1) * extent(2); }

  [[nodiscard]] bool contains(const Cell& cell) const {
    return cell[0] >= low[0] && cell[0] < high[0] && cell[1] >= low[1] && cell[1] < high[1] && cell[2] >= low[2] &&
           cell[2] < high[2];
  }

  /// The position of a cell when the box is stored with x fastest.
  [[nodiscard]] Index offset(const Cell& cell) const {
    return cell[0] - low[0] + extent(0) * (cell[1] - low[1] + extent(1) * (cell[2] - low[2]));
  }

  [[nodiscard]] Box overlap(const Box& other) const {
    Box common;
    for (int axis = 0; axis < 3; ++axis) {
      common.low[axis] = std::max(low[axis], other.low[axis]);
      common.high[axis] = std::min(high[axis], other.high[axis]);
    }
    return common;
  }

  /// Visits the first cell of each row.
  template <class Visitor>
  void for_each_row(Visitor&& visit) const {
    if (extent(0) == 0) return;
    for (Index k = low[2]; k < high[2]; ++k) {
      for (Index j = low[1]; j < high[1]; ++j) visit(Cell{low[0], j, k});
    }
  }

  template <class Visitor>
  void for_each(Visitor&& visit) const {
    for_each_row([&](Cell cell) {
      for (; cell[0] < high[0]; ++cell[0]) visit(static_cast<const Cell&>(cell));
    });
  }
};

/// Equal cells that fill a box in space. With no dimensions it is the single cell of an ODE.
struct Grid {
  int dimension = 0;
  Cell cells{1, 1, 1};
  Point origin{0, 0, 0}, size{1, 1, 1};

  [[nodiscard]] Box all() const { return {{0, 0, 0}, cells}; }
  [[nodiscard]] Grid with_cells(const Cell& others) const { return {dimension, others, origin, size}; }
  [[nodiscard]] double count() const {
    return static_cast<double>(cells[0]) * static_cast<double>(cells[1]) * static_cast<double>(cells[2]);
  }
  [[nodiscard]] double spacing(int axis) const { return size[axis] / static_cast<double>(cells[axis]); }
  [[nodiscard]] double widest_spacing() const {
    double widest = 0;
    for (int axis = 0; axis < dimension; ++axis) widest = std::max(widest, spacing(axis));
    return widest;
  }
  [[nodiscard]] double cell_volume() const { return spacing(0) * spacing(1) * spacing(2); }

  /// The coordinate of a cell's lower face, moved on by `fraction` of a cell.
  [[nodiscard]] double coordinate(int axis, Index index, double fraction) const {
    return origin[axis] + (static_cast<double>(index) + fraction) * spacing(axis);
  }

  [[nodiscard]] Point point(const Cell& cell, double fraction = 0.5) const {
    Point result{};
    for (int axis = 0; axis < dimension; ++axis) result[axis] = coordinate(axis, cell[axis], fraction);
    return result;
  }

  /// The index of the cell that holds a coordinate, or of the nearest one.
  [[nodiscard]] Index locate(int axis, double position) const {
    return static_cast<Index>(
        std::clamp((position - origin[axis]) / spacing(axis), 0.0, static_cast<double>(cells[axis] - 1)));
  }

  [[nodiscard]] Cell locate(const Point& position) const {
    Cell cell{};
    for (int axis = 0; axis < dimension; ++axis) cell[axis] = locate(axis, position[axis]);
    return cell;
  }
};

}  // namespace ecotone
