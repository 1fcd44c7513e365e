#include "raster/readers.hpp"

#include "text/decode.hpp"
#include "text/fail.hpp"
#include "text/words.hpp"

namespace ecotone {
namespace {

/// In pixels. Headers round their corners, so a map may fall this far short of the domain.
constexpr double cover_slack = 1e-4;
/// In degrees, about 11 km. Maps of habitats are finer.
constexpr double coarsest_degree_pixel = 0.1;

/// A single row or column serves a 1D domain, in the order in which it is written.
void as_line(Raster& raster) {
  const Grid table = raster.grid;
  raster.grid.dimension = 1;
  if (table.cells[1] == 1) return;
  raster.grid.cells = {table.cells[1], 1, 1};
  raster.read = [read = raster.read, rows = table.cells[1]](const Box& box) {
    std::vector<double> values = read({{0, rows - box.high[0], 0}, {1, rows - box.low[0], 1}});
    std::reverse(values.begin(), values.end());
    return values;
  };
}

/// Small pixels far from the origin, yet within the range of longitude and latitude.
bool looks_like_degrees(const Grid& grid) {
  return grid.dimension == 2 && grid.spacing(0) < coarsest_degree_pixel && std::abs(grid.origin[0]) <= 180 &&
         std::abs(grid.origin[1]) <= 90 &&
         std::max(std::abs(grid.origin[0]), std::abs(grid.origin[1])) > 2 * grid.size[0];
}

}  // namespace

Raster open_raster(const RasterRequest& request) {
  constexpr std::size_t max_csv_bytes = 500'000'000;  // every rank holds all of it
  std::error_code error;
  if (!std::filesystem::is_regular_file(request.path, error)) {
    refuse("{}: no such file; paths are relative to the experiment file", request.path.string());
  }
  const std::string ending = fold(request.path.extension().string());
  Raster raster;
  if (ending == "csv" || ending == "tsv") {
    raster = parse_csv_grid(read_file(request.path, max_csv_bytes), request.path.string());
  } else if (ending == "h5" || ending == "hdf5" || ending == "he5") {
    raster = open_hdf5_raster(request);
  } else {
    raster = open_gdal_raster(request);
  }
  raster.path = request.path;
  return raster;
}

void fit_to_domain(Raster& raster, const Grid& domain, std::vector<std::string>& warnings) {
  Grid& grid = raster.grid;
  if (!raster.warning.empty()) warnings.push_back(raster.warning);
  if (domain.dimension == 1 && grid.dimension == 2 &&
      (grid.cells[1] == 1 || (grid.cells[0] == 1 && !raster.has_coordinates)))
    as_line(raster);
  if (grid.dimension > domain.dimension)
    refuse("{} is {}D and the domain is {}D", raster.path.string(), grid.dimension, domain.dimension);
  if (!raster.has_coordinates) {
    grid.origin = domain.origin;
    grid.size = domain.size;
    return;
  }
  for (int axis = 0; axis < grid.dimension; ++axis) {
    const double slack = cover_slack * grid.spacing(axis), end = grid.origin[axis] + grid.size[axis],
                 needed = domain.origin[axis] + domain.size[axis];
    if (grid.origin[axis] <= domain.origin[axis] + slack && end >= needed - slack) continue;
    refuse(
        "{} does not cover the domain: in {} it runs from {:.10g} to {:.10g}, and the domain from {:.10g} to {:.10g}; "
        "change "
        "domain.origin and domain.size, or use a larger raster",
        raster.path.string(), "xyz"[axis], grid.origin[axis], end, domain.origin[axis], needed);
  }
  if (looks_like_degrees(grid)) {
    warnings.push_back(raster.path.string() +
                       " has coordinates that look like degrees; if they are, reproject it to metres with gdalwarp");
  }
}

}  // namespace ecotone
