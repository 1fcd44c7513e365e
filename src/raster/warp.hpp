#pragma once

#include "raster/readers.hpp"

namespace ecotone {

/// Takes points of a domain's grid to a raster's columns and rows, in which a pixel is a unit square. Longitudes are
/// taken on the side of the date line, or of the raster's seam, on which `near` lies.
PointTransform to_pixels(const RasterSource& raster, const MapFrame& frame, const Point& near);

/// The pixels that a square of unit side spans along a raster's axes, within an extent: the least and the most.
std::array<double, 2> pixels_per_length(const RasterSource& raster, const MapFrame& frame, const Grid& extent);

/// The columns in 360 degrees, if the raster goes round the Earth, or else 0.
Index period_of(const RasterSource& raster);

enum class Resampling {
  mean,   ///< by area, over the part of a cell that has data
  centre  ///< the pixel under a cell's centre, which keeps classes apart and areas unbiased
};

/// Reads a raster on the cells of a two-dimensional grid, a tile at a time as they are asked for. GDAL's warper is not
/// used, since its averages are over bounding boxes and vary with the window.
PixelReader warped(const RasterSource& raster, const MapFrame& frame, const Grid& grid, Resampling resampling);

}  // namespace ecotone
