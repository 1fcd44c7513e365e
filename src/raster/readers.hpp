#pragma once

#include "raster/raster.hpp"

namespace ecotone {

struct RasterRequest {
  std::filesystem::path path;
  std::string dataset;            ///< in an HDF5 file
  std::string preferred_dataset;  ///< taken if the file has it and `dataset` is empty
  int band = 1;
};

/// Chooses the reader by the file's ending: CSV, HDF5, or anything that GDAL knows.
Raster open_raster(const RasterRequest& request);

/// Stretches a raster without coordinates over the domain, and refuses one with coordinates that does not cover it.
void fit_to_domain(Raster& raster, const Grid& domain, std::vector<std::string>& warnings);

/// The first row is the northmost, as on a map.
Raster parse_csv_grid(std::string bytes, const std::string& name);
Raster open_hdf5_raster(const RasterRequest& request);
Raster open_gdal_raster(const RasterRequest& request);

/// Mirrors the values of a box along one axis.
inline void flip(std::vector<double>& values, const Box& box, int axis) {
  box.for_each([&](const Cell& cell) {
    Cell mirror = cell;
    mirror[axis] = box.low[axis] + box.high[axis] - 1 - cell[axis];
    if (cell[axis] < mirror[axis]) std::swap(values[box.offset(cell)], values[box.offset(mirror)]);
  });
}

}  // namespace ecotone
