#include <sys/stat.h>

#include <cmath>

#include "raster/archive.hpp"
#include "raster/class_table.hpp"
#include "raster/crs.hpp"
#include "raster/in_use.hpp"
#include "raster/outlines.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

namespace fs = std::filesystem;

/// Every rank holds all of it.
constexpr std::size_t max_csv_bytes = 500'000'000;
constexpr std::size_t sniffed_bytes = 4096;
/// In radians: 92 degrees, since the pixels of a map of the world can reach past a pole.
constexpr double farthest_latitude = 1.606;
/// Beside the other terms of a geotransform, a rotation this small is rounding.
constexpr double least_rotation = 1e-12;

/// Changes when the file does. Refuses what is not on this machine.
std::string stamp_of(const fs::path& path) {
  struct stat status {};
  if (stat(path.c_str(), &status) == 0 && (S_ISREG(status.st_mode) || S_ISDIR(status.st_mode))) {
    return fmt::format("{} {} {}.{}", status.st_ino, status.st_size, status.st_ctim.tv_sec, status.st_ctim.tv_nsec);
  }
  const std::string name = path.string();
  if (name.find("://") != std::string::npos || name.starts_with("/vsi"))
    refuse("{}: a map must be a local file, since an experiment never opens a network connection; download it first",
           name);
  refuse("{}: no such file; paths are relative to the experiment file", name);
}

/// `path` may lead into an archive.
RasterSource open_outlines(const RasterRequest& request, const Location& location, const fs::path& path) {
  if (request.band != 0 || !request.dataset.empty())
    refuse("{} holds polygons, which have a 'layer' and a 'field', and no 'band' or 'dataset'", request.path.string());
  OutlineRequest wanted{path, request.layer, request.field};
  if (request.classes) {
    wanted.classify = [&](const std::string& code) {
      const std::optional<double> value = request.classes->find(code);
      if (!value)
        request.classes->refuse_lacking(request.path.string(), {parse_number(code) ? code : "'" + excerpt(code) + "'"});
      return *value;
    };
  }
  RasterSource map;
  map.outlines = std::make_shared<OutlineFile>(read_outlines(wanted));
  const Rectangle& extent = map.outlines->extent;
  map.grid = {2, {1, 1, 1}, {extent.low[0], extent.low[1], 0}, {extent.width(0), extent.width(1), 1}};
  map.has_coordinates = true;
  map.crs = map.outlines->crs;
  for (const char* ending : {"dbf", "shx", "prj", "cpg", "mid", "dat", "map"}) {
    const std::optional<Location> other = beside(location, ending);
    if (other && !other->is_packed && std::ranges::count(Words{"shp", "mif", "tab"}, ending_of(location.name)) > 0)
      map.companions.emplace_back(other->address);
  }
  return map;
}

RasterSource open_by_format(RasterRequest request) {
  const std::string asked = request.dataset;
  const Location location = locate(request.path, request.dataset);
  const fs::path member = asked == request.dataset ? request.path : request.path / location.name;
  const std::string ending = ending_of(location.name), name = request.path.string();
  if (!request.layer.empty() || !request.field.empty()) {
    if (std::ranges::count(split("tif tiff asc img nc h5 hdf5", ' '), ending) > 0)
      refuse("{} is a raster, which has a 'band' or a 'dataset'; 'layer' and 'field' belong with polygons", name);
    return open_outlines(request, location, member);
  }
  const bool is_hdf5 = ending == "h5" || ending == "hdf5" || ending == "he5",
             is_csv = ending == "csv" || ending == "tsv";
  const bool is_ascii =
      !is_hdf5 && ending != "shp" && ending != "gdb" && is_ascii_grid(read_start(location, sniffed_bytes));
  if (!is_hdf5 && !is_csv && !is_ascii) {
    std::optional<RasterSource> raster = open_gdal_raster(request, location);
    return raster ? std::move(*raster) : open_outlines(request, location, member);
  }
  if (request.band > 1) refuse("{}: band {} is asked for, and the raster has 1", name, request.band);
  if (is_hdf5) return open_hdf5_raster(request, location);
  if (!request.dataset.empty()) refuse("{} holds one grid, and no dataset '{}'", name, request.dataset);
  if (is_ascii) return open_ascii_grid(request, location);
  RasterSource raster;
  static_cast<Raster&>(raster) = parse_csv_grid(read_whole(location, request.path, max_csv_bytes), name);
  return raster;
}

/// GeoJSON is in degrees unless it says otherwise, and is often written in metres without saying so.
void drop_impossible_degrees(RasterSource& map) {
  if (map.crs.empty() || !facts_of(map.crs).is_geographic || could_be_in_degrees(map)) return;
  map.crs.clear();
  map.warning = fmt::format(
      "{} claims to be in degrees, which its coordinates cannot be; it is taken to have no coordinate system (CRS)",
      map.path.string());
}

}  // namespace

std::shared_ptr<const RasterSource> open_map(const RasterRequest& request) {
  const bool has_one_grid =
      std::ranges::count(split("asc csv tsv tif tiff shp geojson", ' '), ending_of(request.path)) > 0;
  const std::string key = fmt::format("{}|{}|{}|{}|{}|{}|{}|{}", request.path.string(), stamp_of(request.path),
                                      request.dataset, has_one_grid ? "" : request.preferred_dataset, request.band,
                                      request.layer, request.field, request.classes ? request.classes->text() : "");
  return in_use_or<RasterSource>(key, [&] {
    RasterSource map = open_by_format(request);
    map.path = request.path;
    map.key = key;
    drop_impossible_degrees(map);
    return map;
  });
}

bool could_be_in_degrees(const RasterSource& map) {
  const double unit = facts_of(map.crs).unit;
  const auto is_possible = [&](const Point& corner) {
    const Point place = map.turn(corner);
    return std::abs(place[0]) * unit < 4 * farthest_latitude && std::abs(place[1]) * unit < farthest_latitude;
  };
  return is_possible(map.grid.origin) && is_possible(map.grid.point(map.grid.cells, 0));
}

std::array<bool, 2> set_geometry(RasterSource& raster, const Cell& cells, const std::array<double, 6>& geotransform) {
  Affine pixel{geotransform};
  auto& c = pixel.c;
  const double width = std::hypot(c[1], c[4]), height = std::hypot(c[2], c[5]);
  if (std::abs(c[4]) < least_rotation * width && std::abs(c[2]) < least_rotation * height) c[2] = c[4] = 0;
  const auto columns = static_cast<double>(cells[0]), rows = static_cast<double>(cells[1]);
  const bool is_leftwards = c[1] < 0;
  if (is_leftwards) pixel = pixel.after({{columns, -1, 0, 0, 0, 1}});
  const bool is_downwards = c[1] * c[5] < c[2] * c[4];
  if (is_downwards) pixel = pixel.after({{0, 1, 0, rows, 0, -1}});
  raster.grid = {2, cells, {c[0], c[3], 0}, {width * columns, height * rows, 1}};
  if (!pixel.keeps_axes()) {
    raster.grid.origin = {};
    raster.turn = pixel.after({{0, 1 / width, 0, 0, 0, 1 / height}});
  }
  return {is_leftwards, is_downwards};
}

}  // namespace ecotone
