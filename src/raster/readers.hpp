#pragma once

#include "raster/map_frame.hpp"
#include "raster/raster.hpp"
#include "text/words.hpp"

namespace ecotone {

class ClassTable;
struct OutlineFile;

using PixelReader = decltype(Raster::read);

struct RasterRequest {
  std::filesystem::path path;
  std::string dataset;                          ///< in an HDF5 or NetCDF file, or a member of an archive
  std::string preferred_dataset;                ///< taken if the file has it and `dataset` is empty
  int band = 0;                                 ///< from 1, or 0 if none is asked for
  std::string layer{}, field{};                 ///< of polygons
  std::shared_ptr<const ClassTable> classes{};  ///< for the field of polygons
};

/// A map as its file holds it, before it is placed on a domain. `read` gives the stored numbers.
struct RasterSource : Raster {
  std::string key;  ///< equal for two maps only if they hold the same
  std::string crs;  ///< as WKT, or empty
  Affine turn;      ///< from the coordinates of `grid` to those of `crs`, for a rotated raster
  double scale = 1, offset = 0;
  bool is_stored_frame = false;                   ///< written by a run
  std::shared_ptr<const OutlineFile> outlines;    ///< set for polygons, whose extent `grid` then is
  std::vector<std::filesystem::path> companions;  ///< the other files that it is read from
  Words notes;
};

/// Chooses the reader by the file's ending and first lines. While a map is in use and its file unchanged, the same
/// request gives the same object.
std::shared_ptr<const RasterSource> open_map(const RasterRequest& request);

/// Whether a map whose coordinate system is geographic lies within the range of longitude and latitude.
bool could_be_in_degrees(const RasterSource& map);

/// Where a map's bytes are: in a file of their own, or packed.
struct Location {
  std::string address;  ///< for GDAL
  std::string name;     ///< of the file when unpacked
  bool is_packed = false;
};

/// The first row is the northmost, as on a map.
Raster parse_csv_grid(std::string bytes, const std::string& name);
/// Whether a text starts with the header of an ESRI or GRASS ASCII grid.
bool is_ascii_grid(std::string first_bytes);
RasterSource open_ascii_grid(const RasterRequest& request, const Location& location);
RasterSource open_hdf5_raster(const RasterRequest& request, const Location& location);
/// Nothing if GDAL knows the file as polygons only.
std::optional<RasterSource> open_gdal_raster(const RasterRequest& request, const Location& location);
/// Takes the coordinate system, scale and offset that GDAL finds in the files beside a text grid.
void read_sidecars(const RasterRequest& request, const Location& location, RasterSource& raster);

/// Sets the grid and turn of a raster from GDAL's geotransform. Says along which axes the file runs backwards.
std::array<bool, 2> set_geometry(RasterSource& raster, const Cell& cells, const std::array<double, 6>& geotransform);

/// Reads from a file whose pixels run backwards along one axis.
PixelReader mirrored(PixelReader read, const Grid& grid, int axis);

/// Mirrors the values of a box along one axis.
inline void flip(std::vector<double>& values, const Box& box, int axis) {
  box.for_each([&](const Cell& cell) {
    Cell mirror = cell;
    mirror[axis] = box.low[axis] + box.high[axis] - 1 - cell[axis];
    if (cell[axis] < mirror[axis]) std::swap(values[box.offset(cell)], values[box.offset(mirror)]);
  });
}

}  // namespace ecotone
