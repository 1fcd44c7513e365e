#pragma once

#include "raster/gdal.hpp"

#ifdef ECOTONE_GDAL_LIBRARY

#include <array>

namespace ecotone {

/// What the coordinate variables of a NetCDF variable say. GDAL's raster driver heeds them only if they carry CF's
/// attributes, which xarray leaves out, and it names no coordinate system for longitude and latitude alone.
struct NetcdfAxes {
  gdal::Dataset pixels;  ///< in the order of the coordinates, or null if there are none
  std::array<double, 6> geotransform{};
  bool are_degrees = false;
};

/// `variable` is its path within the file, and `name` the file's for messages. Refuses uneven coordinates.
NetcdfAxes read_netcdf_axes(const std::string& address, const std::string& variable, const std::string& name);

}  // namespace ecotone

#endif
