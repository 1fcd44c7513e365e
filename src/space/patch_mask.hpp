#pragma once

#include <cstdint>
#include <vector>

#include "formula/interval.hpp"
#include "raster/box.hpp"

namespace ecotone {

/// The cells of a grid that one patch may occupy.
struct PatchMask {
  Grid grid;
  std::vector<std::uint8_t> kept;           ///< x fastest
  double patch_cells = 0, whole_cells = 0;  ///< the patch's area in cells, and that of the grid it was cut out of

  [[nodiscard]] bool keeps(const Point& point) const { return kept[grid.all().offset(grid.locate(point))] != 0; }
  /// The range of `keeps` over a box.
  [[nodiscard]] Interval over(const Point& low, const Point& high) const {
    Box cells{grid.locate(low), grid.locate(high)};
    for (Index& bound : cells.high) ++bound;
    const Box all = grid.all();
    Index count = 0;
    cells.for_each([&](const Cell& cell) { count += kept[all.offset(cell)]; });
    return {count == cells.volume() ? 1.0 : 0.0, count > 0 ? 1.0 : 0.0};
  }
};

}  // namespace ecotone
