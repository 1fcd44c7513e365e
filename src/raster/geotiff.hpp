#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "raster/map_frame.hpp"

namespace ecotone {

/// False in a build without GDAL.
bool can_write_geotiff();

/// One value of a map of classes.
struct Category {
  std::string name;
  std::array<std::uint8_t, 3> colour;
};

/// What a GeoTIFF's one band holds.
struct Band {
  /// No data is NaN among measures, and 0 among numbers and categories, which count from 1.
  enum class Kind { measure, number, category };
  std::string description;
  Kind kind = Kind::measure;
  std::span<const Category> categories{};
};

/// A compressed GeoTIFF of a grid, made in memory so that its writer meets every failure of the disk itself.
class GeoTiffEncoder {
 public:
  struct Bytes {
    std::string_view image;
    /// For NAME.tif.aux.xml: the names of categories, and a coordinate system that GeoTIFF's keys cannot express.
    std::string_view sidecar;
  };

  GeoTiffEncoder(const Grid& grid, const MapFrame& frame, const Band& band);
  GeoTiffEncoder(const GeoTiffEncoder&) = delete;
  GeoTiffEncoder& operator=(const GeoTiffEncoder&) = delete;
  ~GeoTiffEncoder();

  /// The rows of a tile. Rows that come in such groups, from the grid's last, are compressed once.
  static constexpr Index tile_side = 256;
  /// Takes whole rows of the grid.
  void add(const Box& rows, std::span<const double> values);
  /// The bytes last as long as the encoder.
  Bytes finish();

 private:
  Grid grid_;
  std::string path_;
  std::shared_ptr<void> dataset_;
};

/// A band of whole numbers as `GeoTiffEncoder` wrote it.
struct NumberMap {
  Grid grid;                          ///< in the map's coordinates or, if it is turned against them, in pixels
  std::vector<std::uint32_t> values;  ///< from the grid's first row
};
NumberMap read_number_map(const std::filesystem::path& path);

}  // namespace ecotone
