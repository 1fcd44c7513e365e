#pragma once

#include "formula/expression.hpp"
#include "raster/map_frame.hpp"
#include "raster/polygons.hpp"
#include "raster/raster.hpp"

namespace ecotone {

struct OutlineRequest {
  std::filesystem::path path;
  std::string layer;  ///< may be empty if only one can hold polygons
  std::string field;  ///< without one, every polygon has the value 1
  /// If set, gives the value for the field's text. NaN leaves the polygon out.
  std::function<double(const std::string&)> classify{};
};

/// The polygons of one layer, in the file's own coordinates, east or longitude first.
struct OutlineFile {
  std::filesystem::path path;
  std::string crs;  ///< as WKT, or empty
  Rectangle extent = Rectangle::empty();
  std::vector<Outline> outlines;
  std::vector<std::string> warnings;
};

/// Reads any vector format that GDAL knows. There is at least one outline, and neighbours share their vertices.
OutlineFile read_outlines(const OutlineRequest& request);

/// The file as a map in grid coordinates, whose `grid` is its extent. Its edges are straight in the file's own
/// system. Appends the file's warnings, and one if outlines of different values overlap.
Raster place_outlines(const OutlineFile& file, const MapFrame& frame, std::vector<std::string>& warnings);

/// Warns of the parts, holes and gaps of a habitat that are too small for the grid's cells, if outlines shape it.
/// Map k is variable `first_raster + k` of `inside`.
void warn_of_unresolved_outlines(const Expression& inside, const std::vector<Raster>& maps, const Grid& grid,
                                 const MapFrame& frame, std::vector<std::string>& warnings);

/// For example "x = 1.5, y = 2".
std::string describe_place(const Vertex& place);

/// Closes cracks between neighbours: merges vertices within `tolerance`, and adds to each edge those that lie on it.
void weld(std::vector<Outline>& outlines, double tolerance);

}  // namespace ecotone
