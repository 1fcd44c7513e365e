#include "raster/placement.hpp"

#include <cmath>

#include "raster/crs.hpp"
#include "raster/in_use.hpp"
#include "raster/outlines.hpp"
#include "raster/stretch.hpp"
#include "raster/warp.hpp"
#include "raster/windows.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

/// In pixels. Headers round their corners, so edges this near each other are the same, and a smaller gap gets no note.
constexpr double corner_slack = 1e-2, unremarkable_slack = 1e-4;
/// In pixels: how far from a rectangular lattice a map's pixels may lie in the domain's coordinates, and be kept.
constexpr double alignment_slack = 1e-3;
/// In degrees, about 11 km. Maps of habitats are finer.
constexpr double coarsest_degree_pixel = 0.1;
/// A map of classes is sampled about as finely as its pixels, up to so many times across a cell.
constexpr double most_samples_across_cell = 16;
/// Coverage is judged on a lattice of so many steps along each axis.
constexpr Index coverage_steps = 16;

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

Grid in_plane(const Grid& grid) {
  return {2, {grid.cells[0], grid.cells[1], 1}, {grid.origin[0], grid.origin[1], 0}, {grid.size[0], grid.size[1], 1}};
}

/// The nodes of a lattice over an extent, x fastest, among a map's pixels.
std::vector<Point> nodes_in_pixels(const RasterSource& map, const MapFrame& frame, const Grid& extent, Index steps) {
  const Grid lattice = in_plane(extent).with_cells({steps, steps, 1});
  std::vector<Point> nodes;
  Box{{0, 0, 0}, {steps + 1, steps + 1, 1}}.for_each(
      [&](const Cell& node) { nodes.push_back(lattice.point(node, 0)); });
  to_pixels(map, frame, nodes[nodes.size() / 2])(nodes);
  return nodes;
}

bool overlap(const Grid& one, const Grid& other) {
  const auto along = [&](int axis) {
    return one.origin[axis] < other.origin[axis] + other.size[axis] &&
           other.origin[axis] < one.origin[axis] + one.size[axis];
  };
  return along(0) && along(1);
}

}  // namespace

void remark(Words& remarks, const std::string& text) {
  if (!text.empty() && std::ranges::count(remarks, text) == 0) remarks.push_back(text);
}

bool looks_like_degrees(const Grid& grid) {
  return grid.dimension == 2 && grid.spacing(0) < coarsest_degree_pixel && std::abs(grid.origin[0]) <= 180 &&
         std::abs(grid.origin[1]) <= 90 &&
         std::max(std::abs(grid.origin[0]), std::abs(grid.origin[1])) > 2 * grid.size[0];
}

Placer::Placed Placer::place(RasterSource map, Use use) {
  remark(*warnings_, map.warning);
  for (const std::string& note : map.notes) remark(*notes_, note);
  check_dimension(map);
  lacks_crs_ = map.has_coordinates && map.crs.empty() && !map.is_stored_frame;
  if (lacks_crs_ && layout_->frame.crs().empty() && looks_like_degrees(map.grid)) {
    remark(*warnings_, map.path.string() +
                           " states no coordinate system (CRS), and its coordinates look like degrees; if they are, "
                           "add 'crs: EPSG:4326'");
  }
  const bool is_stretched = !map.has_coordinates && !(first_ && first_->has_coordinates && !first_->outlines &&
                                                      map.grid.dimension == 2 && layout_->is_whole_file);
  if (!is_stretched) assume_place(map);
  if (is_shaped_ && !first_) first_ = map;
  if (map.outlines) return {outlined(map)};

  Raster raster = map;
  if (is_stretched) {
    raster.grid.origin = layout_->extent.origin;
    raster.grid.size = layout_->extent.size;
    return {padded(raster)};
  }
  const std::optional<Grid> pixels = along_axes(map);
  if (!pixels || (uncovered_axis(*pixels) && period_of(map) > 0)) return {resampled(map, use), true};
  raster.grid = snapped(*pixels, map.path.string());
  if (const std::optional<int> axis = uncovered_axis(raster.grid)) {
    const auto range = [&](const Grid& grid) {
      const Grid shown = layout_->frame.on_map(grid);
      return fmt::format("from {:.10g} to {:.10g}", shown.origin[*axis], shown.origin[*axis] + shown.size[*axis]);
    };
    refuse_uncovered(map, fmt::format(": in {} it runs {}, and the domain {}", "xyz"[*axis], range(raster.grid),
                                      range(layout_->extent)));
  }
  lattices_.push_back(raster.grid);
  return {padded(raster)};
}

void Placer::check_dimension(RasterSource& map) const {
  const int dimension = layout_->grid.dimension;
  const Grid& grid = map.grid;
  if (dimension == 1 && grid.dimension == 2 && !map.outlines &&
      (grid.cells[1] == 1 || (grid.cells[0] == 1 && !map.has_coordinates))) {
    const bool is_distorted = !map.crs.empty() && (facts_of(map.crs).is_geographic ||
                                                   Stretch(MapFrame(map.crs, {}), grid).error() > tolerated_stretch);
    if (is_distorted || !map.turn.keeps_axes())
      refuse("{} is rotated, or its coordinates are not lengths on the ground, which only a 2D domain can mend",
             map.path.string());
    map.crs.clear();
    as_line(map);
  }
  if (grid.dimension > dimension)
    refuse("{} is {}D and the domain is {}D", map.path.string(), grid.dimension, dimension);
}

/// A map without coordinates lies on the domain's file, and one without a coordinate system is in the domain's.
void Placer::assume_place(RasterSource& map) {
  const MapFrame& frame = layout_->frame;
  if (!map.has_coordinates && first_) {
    map.grid = first_->grid.with_cells(map.grid.cells);
    map.turn = first_->turn;
    map.crs = first_->crs;
  } else if (map.is_stored_frame && map.crs.empty()) {
    map.crs = frame.crs();
    if (!frame.placement().keeps_axes()) map.turn = frame.placement();
  } else if (map.crs.empty() && !frame.crs().empty()) {
    map.crs = layout_->has_own_projection ? layout_->users_crs : frame.crs();
    if (map.crs.empty()) {
      refuse(
          "{} states no coordinate system (CRS), which it needs beside a map that has one; add it beside 'file', as in "
          "'crs: EPSG:4326'",
          map.path.string());
    }
    remark(*notes_, fmt::format("{} states no coordinate system, and is taken to be in {}", map.path.string(),
                                facts_of(map.crs).name));
  }
}

std::optional<Grid> Placer::along_axes(const RasterSource& map) const {
  const MapFrame& frame = layout_->frame;
  Grid pixels = map.grid;
  if (frame.placement().keeps_axes() && map.turn.keeps_axes() && (frame.crs().empty() || map.crs == frame.crs()))
    return MapFrame({}, frame.placement().inverse()).on_map(pixels);

  const Grid& extent = layout_->extent;
  const std::vector<Point> nodes = nodes_in_pixels(map, frame, extent, 2);
  bool is_aligned = true;
  for (int axis = 0; axis < 2; ++axis) {
    const double first = nodes.front()[axis], span = nodes.back()[axis] - first;
    for (int k = 0; k < std::ssize(nodes); ++k) {
      const int step = axis == 0 ? k % 3 : k / 3;
      is_aligned = is_aligned && span > 0 &&
                   std::abs(nodes[k][axis] - first - span * step / 2) < alignment_slack * std::min(1.0, span);
    }
    const double spacing = extent.size[axis] / span;
    pixels.origin[axis] = extent.origin[axis] - first * spacing;
    pixels.size[axis] = static_cast<double>(pixels.cells[axis]) * spacing;
  }
  if (is_aligned) return pixels;
  if (pixels.dimension != 2)
    refuse("{} is {}D, and only a 2D map can be brought to other coordinates", map.path.string(), pixels.dimension);
  return {};
}

/// Moves edges that miss those of the domain's cells, or of an earlier map's pixels, only by rounding.
Grid Placer::snapped(Grid pixels, const std::string& name) {
  std::vector<Grid> lattices{layout_->grid};
  lattices.insert(lattices.end(), lattices_.begin(), lattices_.end());
  for (int axis = 0; axis < pixels.dimension; ++axis) {
    for (const Grid& lattice : lattices) {
      if (axis >= lattice.dimension) continue;
      const double ratio = pixels.spacing(axis) / lattice.spacing(axis);
      const double step = lattice.spacing(axis) / std::max(1.0, std::round(1 / ratio));
      const double origin =
          lattice.origin[axis] + step * std::round((pixels.origin[axis] - lattice.origin[axis]) / step);
      const double steps = static_cast<double>(pixels.cells[axis]) * std::max(1.0, std::round(ratio));
      const double size = std::abs(steps * step - lattice.size[axis]) < step / 2 ? lattice.size[axis] : steps * step;
      const double shift = origin - pixels.origin[axis];
      const double gap = std::max(std::abs(shift), std::abs(shift + size - pixels.size[axis])) / step;
      if (gap > corner_slack) continue;
      if (gap > unremarkable_slack)
        remark(*notes_, fmt::format("{} is moved by {:.1g} of a pixel in {}, to lie on the domain's grid", name, gap,
                                    "xyz"[axis]));
      pixels.origin[axis] = origin;
      pixels.size[axis] = size;
      break;
    }
  }
  return pixels;
}

std::optional<int> Placer::uncovered_axis(const Grid& pixels) const {
  const Grid& extent = layout_->extent;
  for (int axis = 0; axis < pixels.dimension; ++axis) {
    const double slack = std::max(alignment_slack * pixels.spacing(axis),
                                  corner_slack * std::min(pixels.spacing(axis), layout_->grid.spacing(axis)));
    if (pixels.origin[axis] > extent.origin[axis] + slack ||
        pixels.origin[axis] + pixels.size[axis] < extent.origin[axis] + extent.size[axis] - slack)
      return axis;
  }
  return {};
}

void Placer::refuse_uncovered(const RasterSource& map, const std::string& how) const {
  std::string remedy = "change domain.origin and domain.size, or use a larger map";
  const std::string& crs = layout_->frame.crs();
  if (lacks_crs_ && !crs.empty())
    remedy += fmt::format(". It states no coordinate system (CRS); if it is not in {}, add its own as 'crs'",
                          facts_of(map.crs).name);
  if (crs.empty() && !map.crs.empty())
    remedy += fmt::format(". The domain has no coordinate system (CRS); if it is not in {}, set domain.crs",
                          facts_of(map.crs).name);
  refuse("{} does not cover the domain{}; {}", map.path.string(), how, remedy);
}

/// Adds pixels without data, where the grid has grown beyond the map to make whole cells.
Raster Placer::padded(Raster raster) const {
  const Grid& grid = layout_->grid;
  const Grid pixels = raster.grid;
  Cell first{};
  for (int axis = 0; axis < pixels.dimension; ++axis) {
    const double spacing = pixels.spacing(axis);
    const auto added = [&](double gap) { return std::max(0.0, std::ceil(gap / spacing - corner_slack)); };
    const double before = added(pixels.origin[axis] - grid.origin[axis]);
    const double after = added(grid.origin[axis] + grid.size[axis] - pixels.origin[axis] - pixels.size[axis]);
    first[axis] = -static_cast<Index>(before);
    raster.grid.cells[axis] += static_cast<Index>(before + after);
    raster.grid.origin[axis] -= before * spacing;
    raster.grid.size[axis] += (before + after) * spacing;
  }
  if (raster.grid.cells != pixels.cells) raster.read = starting_at(unbounded(raster.read, pixels.all()), first);
  return raster;
}

Raster Placer::resampled(const RasterSource& map, Use use) {
  const MapFrame& frame = layout_->frame;
  const std::string name = map.path.string();
  const std::vector<Point> nodes = nodes_in_pixels(map, frame, layout_->extent, coverage_steps);
  Rectangle reach = Rectangle::empty();
  for (const Point& node : nodes) {
    if (!std::isnan(node[0])) reach.include({period_of(map) > 0 ? 1 : node[0], node[1]});
  }
  const Rectangle pixels{{0, 0}, {static_cast<double>(map.grid.cells[0]), static_cast<double>(map.grid.cells[1])}};
  const bool is_apart =
      reach.high[0] <= 0 || reach.high[1] <= 0 || reach.low[0] >= pixels.high[0] || reach.low[1] >= pixels.high[1];
  const bool is_covered =
      pixels.grown(corner_slack).contains(reach.low) && pixels.grown(corner_slack).contains(reach.high);
  const bool is_like_first = first_ && first_->crs == map.crs && first_->turn == map.turn &&
                             first_->grid.origin == map.grid.origin && first_->grid.size == map.grid.size;
  if (is_apart) refuse_uncovered(map, ", nor any part of it");
  if (!is_covered && !is_like_first) {
    if (!is_shaped_ && !map.fill && use != Use::habitat) refuse_uncovered(map, ", but only a part of it");
    if (map.fill || use != Use::amounts)
      remark(*warnings_, fmt::format("{} does not reach all of the domain's grid; beyond it there is no data", name));
  }

  Raster raster = map;
  raster.grid = in_plane(layout_->grid);
  if (use == Use::classes) {
    const double density = pixels_per_length(map, frame, raster.grid)[1];
    for (int axis = 0; axis < 2; ++axis)
      raster.grid.cells[axis] *=
          std::lround(std::clamp(density * raster.grid.spacing(axis), 1.0, most_samples_across_cell));
  }
  const std::string key =
      fmt::format("{}|{}|{}|{}", map.key, layout_->key, static_cast<int>(use), map.fill.value_or(std::nan("")));
  raster.read = [read = in_use_or<PixelReader>(key, [&] {
                   return warped(map, frame, raster.grid, use == Use::amounts ? Resampling::mean : Resampling::centre);
                 })](const Box& box) { return (*read)(box); };
  remark(*notes_,
         fmt::format("{} is resampled to the domain's cells of {:.4g} by {:.4g}, which error estimates take as given",
                     name, layout_->grid.spacing(0), layout_->grid.spacing(1)));
  return raster;
}

Raster Placer::outlined(const RasterSource& map) {
  struct Outlined {
    Raster raster;
    Words warnings;
  };
  const auto placed = in_use_or<Outlined>(map.key + layout_->key, [&] {
    OutlineFile file = *map.outlines;
    file.crs = map.crs;
    Outlined result;
    result.raster = place_outlines(file, layout_->frame, result.warnings);
    return result;
  });
  for (const std::string& warning : placed->warnings) remark(*warnings_, warning);
  if (!overlap(placed->raster.grid, layout_->grid)) refuse_uncovered(map, ", nor any part of it");
  Raster raster = placed->raster;
  raster.polygons = {placed, raster.polygons.get()};
  raster.fill = map.fill;
  raster.source = map.source;
  return raster;
}

}  // namespace ecotone
