#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "raster/box.hpp"

namespace ecotone {

class Polygons;
struct RasterSource;

/// Gridded data in a file. Pixel indices rise with x, y and z, whatever the file's own order.
struct Raster {
  std::filesystem::path path;
  Grid grid;
  bool has_coordinates = false;  ///< without them the pixels have unit size, until stretched over a domain
  /// The pixels of a box, x fastest. No-data is NaN.
  std::function<std::vector<double>(const Box&)> read;
  std::optional<double> fill;  ///< stands in for no-data
  std::string warning;
  /// Set for a file of outlines, which has no pixels: `grid` is then only its extent, and `read` is empty.
  std::shared_ptr<const Polygons> polygons{};
  std::shared_ptr<const RasterSource> source{};  ///< what its reader knows of the file
};

}  // namespace ecotone
