#pragma once

#include "raster/map_frame.hpp"

namespace ecotone {

// Coordinate systems travel as WKT. What is asked of PROJ here is remembered, since it searches a database.

struct CrsFacts {
  std::string name;
  bool is_geographic = false;
  double unit = 1;  ///< in metres, or in radians if it is geographic
  std::string unit_name;
  std::string geographic;  ///< the system of longitude and latitude that it is built on
  double semi_major = 0, flattening = 0;
};

CrsFacts facts_of(const std::string& wkt);

/// From a code such as EPSG:3035, a PROJ string or WKT.
std::string parse_crs(const std::string& text);
/// From the bytes of a .prj file. Empty if it says that the system is unknown.
std::string parse_projection_file(std::string bytes, const std::string& name);

bool is_same_crs(const std::string& one, const std::string& other);

enum class Projection {
  equal_area,  ///< Lambert's azimuthal one, which distorts least over a wide area
  plate        ///< equidistant cylindrical, in which pixels of degrees stay rectangles
};

/// A projection in metres about a longitude and latitude in degrees, on the datum of `wkt`.
std::string local_projection(const std::string& wkt, Projection projection, double longitude, double latitude);

/// Empty if the two are the same, or if either is not known.
PointTransform crs_transform(const std::string& from, const std::string& to);

}  // namespace ecotone
