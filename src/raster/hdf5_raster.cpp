#include <cmath>

#include "hdf5/file.hpp"
#include "raster/readers.hpp"
#include "text/fail.hpp"
#include "text/words.hpp"

namespace ecotone {
namespace {

/// In pixels. Coordinates stored in single precision are about this uneven.
constexpr double spacing_slack = 1e-3;

constexpr std::array<const char*, 3> axis_names{"x", "y", "z"};

std::string choose_dataset(const hdf5::File& file, const RasterRequest& request) {
  if (file.has(request.dataset)) return request.dataset;
  if (request.dataset.empty() && file.has(request.preferred_dataset)) return request.preferred_dataset;
  Words names = file.datasets();
  std::erase_if(names, [&](const std::string& name) {
    return name == "x" || name == "y" || name == "z" || file.shape(name).empty();
  });
  const bool is_frame = file.attribute("/", "format_version").has_value();
  if (request.dataset.empty() && names.size() == 1 && !is_frame) return names[0];
  refuse("{}: say which dataset to read, as {{file: ..., dataset: NAME}}; {}", request.path.string(),
         suggest(request.dataset, names));
}

/// Takes an axis's extent from its cell centres. Returns whether they descend.
bool place_axis(const hdf5::File& file, int axis, Raster& raster) {
  const std::vector<double> centres = file.read_all(axis_names[axis]);
  const auto count = static_cast<double>(centres.size());
  const double step = count > 1 ? (centres.back() - centres.front()) / (count - 1)
                                : file.attribute("/", fmt::format("d{}", axis_names[axis])).value_or(0);
  for (std::size_t i = 0; i < centres.size(); ++i) {
    if (std::abs(centres[i] - centres[0] - static_cast<double>(i) * step) < spacing_slack * std::abs(step)) continue;
    refuse("{}: the coordinates in '{}' are not evenly spaced; resample the data to a regular grid",
           raster.path.string(), axis_names[axis]);
  }
  raster.grid.size[axis] = count * std::abs(step);
  raster.grid.origin[axis] = std::min(centres.front(), centres.back()) - std::abs(step) / 2;
  return step < 0;
}

}  // namespace

Raster open_hdf5_raster(const RasterRequest& request) {
  const hdf5::File file = hdf5::File::open(request.path);
  const std::string dataset = choose_dataset(file, request);
  const hdf5::Shape shape = file.shape(dataset);
  const int dimension = static_cast<int>(shape.size());
  if (dimension > 3 || std::count(shape.begin(), shape.end(), 0) > 0) {
    refuse("{}: '{}' must have at most three axes, none of them empty", request.path.string(), dataset);
  }
  Raster raster;
  raster.path = request.path;
  raster.grid.dimension = dimension;
  raster.has_coordinates = true;
  for (int axis = 0; axis < dimension; ++axis) {
    raster.grid.cells[axis] = shape[dimension - 1 - axis];
    raster.grid.size[axis] = static_cast<double>(raster.grid.cells[axis]);
    raster.has_coordinates = raster.has_coordinates && file.has(axis_names[axis]);
  }
  std::array<bool, 3> descends{};
  for (int axis = 0; axis < dimension && raster.has_coordinates; ++axis) {
    if (file.shape(axis_names[axis]) != hdf5::Shape{raster.grid.cells[axis]}) {
      refuse("{}: the length of '{}' does not match '{}', which must be indexed [z][y][x]", request.path.string(),
             axis_names[axis], dataset);
    }
    descends[axis] = place_axis(file, axis, raster);
  }
  const bool masked = file.attribute("/", "format_version") && file.has("habitat");
  const double no_data = file.attribute(dataset, "_FillValue").value_or(std::nan(""));

  raster.read = [=, path = request.path, cells = raster.grid.cells](const Box& box) {
    hdf5::Shape start, count;
    for (int axis = dimension - 1; axis >= 0; --axis) {
      start.push_back(descends[axis] ? cells[axis] - box.high[axis] : box.low[axis]);
      count.push_back(box.extent(axis));
    }
    const hdf5::File source = hdf5::File::open(path);
    std::vector<double> values(box.volume()), habitat(masked ? values.size() : 0);
    source.read(dataset, start, count, values.data());
    if (masked) source.read("habitat", start, count, habitat.data());
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (values[i] == no_data || (masked && habitat[i] == 0)) values[i] = std::nan("");
    }
    for (int axis = 0; axis < dimension; ++axis) {
      if (descends[axis]) flip(values, box, axis);
    }
    return values;
  };
  return raster;
}

}  // namespace ecotone
