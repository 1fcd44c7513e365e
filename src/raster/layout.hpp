#pragma once

#include "raster/readers.hpp"

namespace ecotone {

/// What an experiment says of its domain. Lengths are in the map's units.
struct DomainRequest {
  int dimension = 0;
  const RasterSource* file = nullptr;
  std::string crs;  ///< as WKT, or empty for the file's own
  bool wants_local_projection = false;
  std::optional<double> cell_size;
  std::optional<Point> origin, size;
  std::optional<Cell> cells;
};

/// A domain's grid, in lengths on the ground, and its place on the map.
struct Layout {
  std::string key;  ///< equal for two layouts only if they are the same
  MapFrame frame;
  Grid grid;
  Grid extent;                      ///< what other maps must cover: the grid, less what was added to make whole cells
  bool is_whole_file = false;       ///< not moved or cropped by `origin` and `size`
  bool has_own_projection = false;  ///< one that no file can be in
  std::string users_crs{};          ///< that of x and y, where it is not the frame's
  Words notes{}, warnings{};
};

/// Keeps the pixels of the domain's file as its cells wherever that makes lengths right to within 1%.
std::shared_ptr<const Layout> lay_out(const DomainRequest& request);

}  // namespace ecotone
