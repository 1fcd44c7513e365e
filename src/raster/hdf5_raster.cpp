#include <cmath>

#include "hdf5/file.hpp"
#include "raster/archive.hpp"
#include "raster/crs.hpp"
#include "raster/no_data.hpp"
#include "raster/windows.hpp"
#include "text/fail.hpp"
#include "text/words.hpp"

namespace ecotone {
namespace {

/// In pixels. Coordinates stored in single precision are about this uneven.
constexpr double spacing_slack = 1e-3;

/// Each read opens the file, and may unpack a chunk much larger than its window.
constexpr Index tile_side = 512;

using AxisNames = std::array<const char*, 3>;
/// All but the first are in degrees.
constexpr std::array axis_names{AxisNames{"x", "y", "z"}, AxisNames{"lon", "lat", "z"},
                                AxisNames{"longitude", "latitude", "z"}};

const AxisNames& axes_of(const hdf5::File& file) {
  for (const AxisNames& names : axis_names) {
    if (file.has(names[0]) && file.has(names[1])) return names;
  }
  return axis_names[0];
}

std::string choose_dataset(const hdf5::File& file, const RasterRequest& request) {
  if (file.has(request.dataset)) return request.dataset;
  if (request.dataset.empty() && file.has(request.preferred_dataset)) return request.preferred_dataset;
  Words names = file.datasets();
  std::erase_if(names, [&](const std::string& name) {
    return std::ranges::count(axes_of(file), name) > 0 || file.shape(name).empty();
  });
  const bool is_frame = file.attribute("/", "format_version").has_value();
  if (request.dataset.empty() && names.size() == 1 && !is_frame) return names[0];
  refuse("{}: say which dataset to read, as {{file: ..., dataset: NAME}}; {}", request.path.string(),
         suggest(request.dataset, names));
}

/// Takes an axis's extent from its cell centres. Returns whether they descend.
bool place_axis(const hdf5::File& file, const char* name, int axis, Raster& raster) {
  const std::vector<double> centres = file.read_all(name);
  const auto count = static_cast<double>(centres.size());
  const double step = count > 1 ? (centres.back() - centres.front()) / (count - 1)
                                : file.attribute("/", fmt::format("d{}", name)).value_or(0);
  for (std::size_t i = 0; i < centres.size(); ++i) {
    if (std::abs(centres[i] - centres[0] - static_cast<double>(i) * step) < spacing_slack * std::abs(step)) continue;
    refuse("{}: the coordinates in '{}' are not evenly spaced; resample the data to a regular grid",
           raster.path.string(), name);
  }
  raster.grid.size[axis] = count * std::abs(step);
  raster.grid.origin[axis] = std::min(centres.front(), centres.back()) - std::abs(step) / 2;
  return step < 0;
}

/// How a dataset marks no-data, by the CF conventions. These are stored values, before any scale and offset.
struct Validity {
  std::vector<double> markers;
  double least = -HUGE_VAL, most = HUGE_VAL;

  Validity(const hdf5::File& file, const std::string& dataset) : markers(file.attributes(dataset, "missing_value")) {
    if (const auto fill = file.attribute(dataset, "_FillValue")) markers.push_back(*fill);
    const std::vector<double> range = file.attributes(dataset, "valid_range");
    least = range.size() == 2 ? range[0] : file.attribute(dataset, "valid_min").value_or(least);
    most = range.size() == 2 ? range[1] : file.attribute(dataset, "valid_max").value_or(most);
  }

  [[nodiscard]] bool excludes(double value) const {
    return value < least || value > most ||
           std::ranges::any_of(markers, [&](double marker) { return is_declared(value, marker); });
  }
};

}  // namespace

RasterSource open_hdf5_raster(const RasterRequest& request, const Location& location) {
  const auto path =
      location.is_packed ? as_real_file(location) : std::make_shared<const std::filesystem::path>(request.path);
  const hdf5::File file = hdf5::File::open(*path);
  const std::string dataset = choose_dataset(file, request);
  const hdf5::Shape shape = file.shape(dataset);
  const int dimension = static_cast<int>(shape.size());
  if (dimension > 3 || std::count(shape.begin(), shape.end(), 0) > 0) {
    refuse("{}: '{}' must have at most three axes, none of them empty", request.path.string(), dataset);
  }
  const AxisNames& axes = axes_of(file);
  RasterSource raster;
  raster.path = request.path;
  raster.grid.dimension = dimension;
  raster.has_coordinates = true;
  for (int axis = 0; axis < dimension; ++axis) {
    raster.grid.cells[axis] = shape[dimension - 1 - axis];
    raster.grid.size[axis] = static_cast<double>(raster.grid.cells[axis]);
    raster.has_coordinates = raster.has_coordinates && file.has(axes[axis]);
  }
  raster.is_stored_frame = file.attribute("/", "format_version").has_value();
  raster.scale = file.attribute(dataset, "scale_factor").value_or(1);
  raster.offset = file.attribute(dataset, "add_offset").value_or(0);
  if (raster.has_coordinates && dimension > 1 && &axes != axis_names.data()) raster.crs = parse_crs("EPSG:4326");

  const bool masked = raster.is_stored_frame && file.has("habitat");
  raster.read = [=, validity = Validity(file, dataset)](const Box& box) {
    hdf5::Shape start, count;
    for (int axis = dimension - 1; axis >= 0; --axis) {
      start.push_back(box.low[axis]);
      count.push_back(box.extent(axis));
    }
    const hdf5::File source = hdf5::File::open(*path);
    std::vector<double> values(box.volume()), habitat(masked ? values.size() : 0);
    source.read(dataset, start, count, values.data());
    if (masked) source.read("habitat", start, count, habitat.data());
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (validity.excludes(values[i]) || (masked && habitat[i] == 0)) values[i] = std::nan("");
    }
    return values;
  };
  if (dimension == 2) raster.read = tiled(raster.read, raster.grid.all(), {tile_side, tile_side, 1});
  for (int axis = 0; axis < dimension && raster.has_coordinates; ++axis) {
    if (file.shape(axes[axis]) != hdf5::Shape{raster.grid.cells[axis]}) {
      refuse("{}: the length of '{}' does not match '{}', which must be indexed [z][y][x]", request.path.string(),
             axes[axis], dataset);
    }
    if (place_axis(file, axes[axis], axis, raster)) raster.read = mirrored(raster.read, raster.grid, axis);
  }
  return raster;
}

}  // namespace ecotone
