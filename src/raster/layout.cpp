#include "raster/layout.hpp"

#include <fmt/ranges.h>

#include <cmath>
#include <numbers>

#include "raster/crs.hpp"
#include "raster/in_use.hpp"
#include "raster/outlines.hpp"
#include "raster/stretch.hpp"
#include "raster/warp.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

/// The relative error of a length beyond which a domain is refused, if no projection can mend it.
constexpr double largest_stretch = 0.1;
/// Up to this error, pixels of degrees are better kept as cells than resampled to a truer projection.
constexpr double plate_stretch = 0.005;
/// A resampled outline moves by up to half a cell, so a coarse map gets at least so many cells along its longer side.
constexpr double least_resampled_cells = 256;
/// Near a pole, pixels of degrees are slivers. Cells are not made smaller than this share of their length.
constexpr double least_share_of_pixel = 0.25;
/// A straight edge bends in another projection, and is followed in pieces of this share of the map.
constexpr double piece_of_outline = 1.0 / 64;
/// In cells: polygons keep this far from the grid's faces, so that their whole rim is an `edge`.
constexpr double polygon_margin = 1;
/// A grid about polygons can be halved twice.
constexpr double polygon_cell_group = 4;
/// Of a cell: an extent this near a whole number of cells is one.
constexpr double rounding = 1e-6;
/// Cell counts stay exact in a double.
constexpr double most_cells = 1e15;
/// In degrees, about 100 m: a local projection's centre is a round place.
constexpr double centre_step = 1e-3;

std::string percent(double share) { return fmt::format("{:.2g}%", 100 * share); }

/// Points along a map's outline, in its own coordinate system.
std::vector<Point> outline_of(const RasterSource& file) {
  const Grid& grid = file.grid;
  std::vector<Point> points;
  const auto follow = [&](const Ring& ring) {
    for (std::size_t k = 0; k < ring.size(); ++k) {
      const Segment edge{ring[k], ring[(k + 1) % ring.size()]};
      const int pieces = 1 + static_cast<int>(distance(edge.from, edge.to) /
                                              (piece_of_outline * std::max(grid.size[0], grid.size[1])));
      for (int piece = 0; piece < pieces; ++piece) {
        const Vertex vertex = edge.at(static_cast<double>(piece) / pieces);
        points.push_back(file.turn({vertex[0], vertex[1], 0}));
      }
    }
  };
  if (file.outlines) {
    for (const Outline& outline : file.outlines->outlines) follow(outline.rings.front());
  } else {
    const Point low = grid.origin, high = grid.point(grid.cells, 0);
    follow({{low[0], low[1]}, {high[0], low[1]}, {high[0], high[1]}, {low[0], high[1]}});
  }
  return points;
}

Grid extent_of(const std::vector<Point>& points, const RasterSource& file) {
  Rectangle extent = Rectangle::empty();
  for (const Point& point : points) {
    if (!std::isnan(point[0])) extent.include(in_plane(point));
  }
  if (!(extent.width(0) > 0 && extent.width(1) > 0))
    refuse("{} lies where the coordinate system does not reach; check the file's own, and domain.crs",
           file.path.string());
  return {2, {1, 1, 1}, {extent.low[0], extent.low[1], 0}, {extent.width(0), extent.width(1), 1}};
}

std::string local_projection_for(const RasterSource& file, Projection projection) {
  constexpr double full_turn = 360;
  const std::string geographic = facts_of(file.crs).geographic;
  std::vector<Point> points = outline_of(file);
  if (const PointTransform unproject = crs_transform(file.crs, geographic)) unproject(points);
  std::erase_if(points, [](const Point& point) { return std::isnan(point[0]); });
  const double degrees = facts_of(geographic).unit * full_turn / (2 * std::numbers::pi);
  for (Point& point : points) point = {point[0] * degrees, point[1] * degrees, 0};
  const double first = points.empty() ? 0 : points[0][0];
  for (Point& point : points) point[0] = first + std::remainder(point[0] - first, full_turn);  // across the date line
  const Point centre = extent_of(points, file).point({0, 0, 0});
  const auto rounded = [](double angle) { return round_to_decimal(std::round(angle / centre_step) * centre_step); };
  return local_projection(file.crs, projection, rounded(std::remainder(centre[0], full_turn)), rounded(centre[1]));
}

/// The largest round cell that fits into every pixel, so that no pixel and no corridor of pixels is lost.
double cell_for(const RasterSource& file, const MapFrame& frame, const Grid& extent) {
  const auto [least, most] = pixels_per_length(file, frame, extent);
  double cell = std::max(1 / most, least_share_of_pixel / least);
  if (!std::isnormal(cell))
    refuse("{} covers too much of the Earth for one flat map; take a part of it, with domain.crs, 'origin' and 'size'",
           file.path.string());
  cell /= std::ceil(least_resampled_cells * cell / std::max(extent.size[0], extent.size[1]));
  const double third_digit = std::pow(10, std::floor(std::log10(cell)) - 2);
  return round_to_decimal(third_digit * std::floor(cell / third_digit + rounding));
}

void set_cells(Grid& grid, int axis, double count, double cell) {
  if (!(count <= most_cells)) refuse("a cell_size of {} makes more than {:g} cells along an axis", cell, most_cells);
  grid.cells[axis] = static_cast<Index>(count);
  grid.size[axis] = count * cell;
}

Grid scaled(Grid grid, const Affine& scaling) {
  grid.origin = scaling(grid.origin);
  grid.size = {grid.size[0] * scaling.c[1], grid.size[1] * scaling.c[5], grid.size[2]};
  return grid;
}

class Surveyor {
 public:
  explicit Surveyor(const DomainRequest& request) : request_(request), file_(request.file) {}

  [[nodiscard]] Layout layout() const {
    if (file_ == nullptr) return on_ground(overridden({{}, MapFrame(request_.crs, {}), {request_.dimension}, {}}));
    const bool is_in_degrees = !file_->crs.empty() && facts_of(file_->crs).is_geographic;
    if (request_.wants_local_projection || (is_in_degrees && request_.crs.empty()))
      return projected_locally(is_in_degrees);
    const bool keeps_crs = request_.crs.empty() || is_same_crs(request_.crs, file_->crs);
    const bool keeps_pixels = keeps_crs && !file_->outlines && (file_->turn.keeps_axes() || !is_cropped());
    return on_ground(
        overridden(keeps_pixels ? of_pixels(MapFrame(file_->crs, file_->turn), file_->grid)
                                : covering(MapFrame(keeps_crs ? file_->crs : request_.crs, {}), request_.cell_size)));
  }

 private:
  [[nodiscard]] bool is_cropped() const { return request_.origin || request_.size; }
  [[nodiscard]] std::string name() const { return file_ != nullptr ? file_->path.string() : "the domain"; }

  [[nodiscard]] Grid extent_in(const MapFrame& frame) const {
    std::vector<Point> points = outline_of(*file_);
    frame.from_crs(file_->crs)(points);
    return extent_of(points, *file_);
  }

  /// Other cells than the pixels start at the north-west corner, as in a GIS.
  [[nodiscard]] Layout of_pixels(const MapFrame& frame, const Grid& pixels) const {
    Layout layout{{}, frame, pixels, pixels};
    if (!request_.cell_size || request_.size) return layout;
    const double cell = *request_.cell_size;
    if (file_->has_coordinates) check_cell_size(pixels, cell);
    Grid& grid = layout.grid;
    for (int axis = 0; axis < grid.dimension; ++axis) {
      const double count = file_->has_coordinates ? std::ceil(pixels.size[axis] / cell - rounding)
                                                  : static_cast<double>(pixels.cells[axis]);
      set_cells(grid, axis, std::max(count, 1.0), cell);
    }
    if (!file_->has_coordinates) layout.extent = grid;
    if (grid.dimension > 1) grid.origin[1] -= grid.size[1] - layout.extent.size[1];
    return layout;
  }

  /// Square cells about the file, with their faces at multiples of their size.
  [[nodiscard]] Layout covering(const MapFrame& frame, std::optional<double> cell_size) const {
    const Grid extent =
        request_.origin && request_.size ? Grid{2, {1, 1, 1}, *request_.origin, *request_.size} : extent_in(frame);
    if (!cell_size && file_->outlines && !request_.cells)
      refuse("{} holds polygons, so the domain needs a 'cell_size', such as {:.1g}", name(),
             std::max(extent.size[0], extent.size[1]) / least_resampled_cells);
    Layout layout{{}, frame, extent, extent};
    if (cell_size) check_cell_size(extent, *cell_size);
    for (int axis = 0; axis < 2; ++axis) {
      if (request_.cells) {
        const double margin =
            file_->outlines ? polygon_margin * extent.size[axis] / static_cast<double>((*request_.cells)[axis]) : 0;
        layout.grid.origin[axis] -= margin;
        layout.grid.size[axis] += 2 * margin;
        continue;
      }
      if (!cell_size) cell_size = cell_for(*file_, frame, extent);
      if (request_.size) {
        set_cells(layout.grid, axis, std::ceil((*request_.size)[axis] / *cell_size - rounding), *cell_size);
        continue;
      }
      const double margin = file_->outlines ? polygon_margin : -rounding,
                   first = std::floor(extent.origin[axis] / *cell_size - margin);
      layout.grid.origin[axis] = first * *cell_size;
      const double count = std::ceil((extent.origin[axis] + extent.size[axis]) / *cell_size + margin) - first,
                   group = file_->outlines ? polygon_cell_group : 1;
      set_cells(layout.grid, axis, group * std::ceil(count / group), *cell_size);
    }
    return layout;
  }

  void check_cell_size(const Grid& extent, double cell) const {
    constexpr double most_cells_in_degrees = 1e5;
    const double width = std::max(extent.size[0], extent.dimension > 1 ? extent.size[1] : 0);
    if (cell > width * (1 + rounding)) {
      refuse("cell_size is {}, and {} is only {:.4g} wide{}", cell, name(), width,
             file_->crs.empty() ? "; it states no coordinate system (CRS), so if it is in degrees, add 'crs: EPSG:4326'"
                                : "");
    }
    if (cell < 1 && width > most_cells_in_degrees * cell && !file_->crs.empty() && facts_of(file_->crs).is_geographic)
      refuse("cell_size is {}, and {} is {:.0f} wide once projected; it is a length, and not in degrees", cell, name(),
             width);
  }

  [[nodiscard]] Layout overridden(Layout layout) const {
    Grid& grid = layout.grid;
    grid.origin = request_.origin.value_or(grid.origin);
    grid.size = request_.size.value_or(grid.size);
    grid.cells = request_.cells.value_or(grid.cells);
    for (int axis = 0; axis < grid.dimension && request_.size && request_.cell_size; ++axis) {
      const double count = grid.size[axis] / *request_.cell_size;
      if (std::abs(count - std::round(count)) > rounding || count < 1 - rounding)
        refuse("a size of {} is not a whole number of cells of {}", grid.size[axis], *request_.cell_size);
      set_cells(grid, axis, std::round(count), *request_.cell_size);
    }
    if (is_cropped()) layout.extent = grid;
    return layout;
  }

  [[nodiscard]] Layout projected_locally(bool is_in_degrees) const {
    if (is_cropped()) {
      refuse(
          "{} is put in a local projection, in which 'origin' and 'size' have no known meaning; set domain.crs to the "
          "projection that they are in",
          name());
    }
    std::optional<Layout> layout =
        is_in_degrees && !file_->outlines && file_->turn.keeps_axes() ? on_plate() : std::nullopt;
    if (!layout) {
      layout =
          overridden(covering(MapFrame(local_projection_for(*file_, Projection::equal_area), {}), request_.cell_size));
      report_error(*layout, Stretch(layout->frame, layout->extent).error());
    }
    layout->has_own_projection = true;
    layout->notes.push_back(fmt::format(
        "{} is in {}, so x, y and lengths are in metres, in the {}; domain.crs chooses another", name(),
        is_in_degrees ? "degrees" : facts_of(file_->crs).name, "l" + facts_of(layout->frame.crs()).name.substr(1)));
    return *layout;
  }

  [[nodiscard]] std::optional<Layout> on_plate() const {
    const MapFrame frame(local_projection_for(*file_, Projection::plate), {});
    const Grid pixels = extent_in(frame).with_cells(file_->grid.cells);
    const Stretch stretch(frame, pixels);
    if (stretch.error(stretch.scaling()) > plate_stretch) return {};
    return rescaled(overridden(of_pixels(frame, pixels)), stretch.scaling());
  }

  static Layout rescaled(Layout layout, const Affine& scaling) {
    layout.frame = MapFrame(layout.frame.crs(), layout.frame.placement().after(scaling));
    layout.grid = scaled(layout.grid, scaling.inverse());
    layout.extent = scaled(layout.extent, scaling.inverse());
    return layout;
  }

  /// From a grid in the map's coordinates to one in lengths on the ground.
  [[nodiscard]] Layout on_ground(Layout layout) const {
    const MapFrame frame = layout.frame;
    if (frame.crs().empty() && frame.placement().keeps_axes()) return layout;
    const std::string system = frame.crs().empty() ? "the shape of its pixels" : facts_of(frame.crs()).name;
    const Stretch stretch(frame, layout.extent);
    const Affine scaling = stretch.scaling();
    bool is_redrawn = false;
    if (stretch.error() > tolerated_stretch) {
      const double error = stretch.error(scaling);
      std::optional<Layout> other =
          error > tolerated_stretch && file_ != nullptr && !is_cropped() ? redrawn(layout, stretch) : std::nullopt;
      if (other) {
        layout = *other;
        is_redrawn = true;
        layout.notes.push_back(
            fmt::format("{} stretches lengths here by up to {}, unevenly or aslant, so {} is resampled to cells that "
                        "are square on the ground; distances and areas "
                        "are those on the ground, while x and y stay the map's",
                        system, percent(stretch.error()), name()));
      } else {
        layout = rescaled(layout, scaling);
        layout.notes.push_back(
            fmt::format("{} stretches lengths here by a factor of {:.4f} in x and {:.4f} in y; distances and areas are "
                        "those on the "
                        "ground, while x and y stay the map's",
                        system, scaling.c[1], scaling.c[5]));
        report_error(layout, error);
      }
    }
    if (!frame.placement().keeps_axes() && !is_redrawn)
      layout.notes.push_back(fmt::format(
          "{} is rotated: the grid, its faces and its frames follow the pixels, while x and y stay the map's", name()));
    if (!frame.crs().empty() && facts_of(frame.crs()).unit != 1) {
      layout.notes.push_back(
          fmt::format("the unit of length is that of {}, the {}, for diffusivities and areas too; "
                      "domain.crs chooses another system",
                      system, facts_of(frame.crs()).unit_name));
    }
    return layout;
  }

  /// New cells, where no scaling of the map's makes lengths right. Nothing if they would do little better.
  [[nodiscard]] std::optional<Layout> redrawn(const Layout& on_map, const Stretch& stretch) const {
    const std::string& crs = on_map.frame.crs();
    const Affine shearing = stretch.shearing();
    std::optional<double> cell = request_.cell_size;
    if (cell) *cell /= std::sqrt(shearing.c[1] * shearing.c[5]);
    if (stretch.error(shearing) <= tolerated_stretch) {
      const Point centre = on_map.extent.with_cells({1, 1, 1}).point({0, 0, 0});
      const Affine about_centre = Affine{{centre[0], 1, 0, centre[1], 0, 1}}.after(shearing);
      return overridden(covering(MapFrame(crs, on_map.frame.placement().after(about_centre)), cell));
    }
    const double unit = facts_of(crs).unit;
    Layout local = overridden(covering(
        MapFrame(local_projection_for(*file_, Projection::equal_area), {{0, unit, 0, 0, 0, unit}}, crs), cell));
    const double error =
        Stretch(MapFrame(local.frame.crs(), {}), scaled(local.extent, local.frame.placement())).error();
    if (error > tolerated_stretch && 2 * error > stretch.error(stretch.scaling())) return {};
    local.has_own_projection = true;
    local.users_crs = crs;
    report_error(local, error);
    return local;
  }

  void report_error(Layout& layout, double error) const {
    if (error <= tolerated_stretch) return;
    const std::string problem = fmt::format(
        "lengths differ from those on the ground by up to {} across {}, and rates of diffusion by twice that; {}",
        percent(error), name(),
        file_ == nullptr || is_cropped()
            ? "set domain.crs to a projection that suits the place, and give 'origin' and 'size' in it"
            : "no flat map of so large an area does much better, so take a part of it, with domain.crs, 'origin' and "
              "'size'");
    if (error > largest_stretch) refuse("{}", problem);
    layout.warnings.push_back(problem);
  }

  const DomainRequest& request_;
  const RasterSource* file_;
};

}  // namespace

std::shared_ptr<const Layout> lay_out(const DomainRequest& request) {
  const auto text = [](const auto& value) { return value ? fmt::format("{}", *value) : ""; };
  const std::string key =
      fmt::format("{}|{}|{}|{}|{}|{}|{}|{}", request.dimension, request.file != nullptr ? request.file->key : "",
                  request.crs, request.wants_local_projection, text(request.cell_size), text(request.origin),
                  text(request.size), text(request.cells));
  return in_use_or<Layout>(key, [&] {
    Layout layout = Surveyor(request).layout();
    layout.key = key;
    layout.is_whole_file = request.file != nullptr && !request.origin && !request.size;
    return layout;
  });
}

}  // namespace ecotone
