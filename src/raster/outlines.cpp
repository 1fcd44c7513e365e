#include "raster/outlines.hpp"

#include <cmath>

#include "text/fail.hpp"

namespace ecotone {
namespace {

/// An edge that a change of projection bends is followed to this share of its length, or to the projection's own
/// noise, as a share of the coordinates.
constexpr double largest_sag = 1e-6, projection_noise = 1e-10;
constexpr double most_chords = 1000;
/// Of the extent's area. A smaller overlap is rounding.
constexpr double negligible_overlap = 1e-12;

Ring transformed(const Ring& vertices, const PointTransform& transform, const std::filesystem::path& path) {
  std::vector<Point> points;
  points.reserve(vertices.size());
  for (const Vertex& vertex : vertices) points.push_back({vertex[0], vertex[1], 0});
  transform(points);
  Ring result(points.size());
  for (std::size_t k = 0; k < points.size(); ++k) {
    result[k] = in_plane(points[k]);
    if (!std::isfinite(result[k][0] + result[k][1]))
      refuse("{}: the point {} has no place in the domain's coordinate system; check the file's, or clip it",
             path.string(), describe_place(vertices[k]));
  }
  return result;
}

/// Each edge is divided from its lesser end, so that neighbours that share it divide it alike.
Ring placed(const Ring& ring, const PointTransform& transform, const std::filesystem::path& path) {
  const auto next = [&](std::size_t k) { return (k + 1) % ring.size(); };
  const auto edge = [&](std::size_t k) {
    return Segment{std::min(ring[k], ring[next(k)]), std::max(ring[k], ring[next(k)])};
  };
  Ring probes(ring.size());
  for (std::size_t k = 0; k < ring.size(); ++k) probes[k] = edge(k).at(1.0 / 3);  // the middle would miss an S
  probes = transformed(probes, transform, path);
  const Ring corners = transformed(ring, transform, path);
  Ring result;
  for (std::size_t k = 0; k < ring.size(); ++k) {
    const bool is_reversed = ring[next(k)] < ring[k];
    const Segment chord{corners[is_reversed ? next(k) : k], corners[is_reversed ? k : next(k)]};
    const double sag = distance(probes[k], chord.at(chord.nearest(probes[k])));
    const double allowed =
        std::max(largest_sag * distance(chord.from, chord.to), projection_noise * distance({}, chord.from));
    result.push_back(corners[k]);
    if (sag <= allowed) continue;
    const int chords = static_cast<int>(std::min(most_chords, std::ceil(std::sqrt(sag / allowed))));
    Ring stops;
    for (int stop = 1; stop < chords; ++stop)
      stops.push_back(edge(k).at(static_cast<double>(is_reversed ? chords - stop : stop) / chords));
    stops = transformed(stops, transform, path);
    result.insert(result.end(), stops.begin(), stops.end());
  }
  return result;
}

}  // namespace

std::string describe_place(const Vertex& place) { return fmt::format("x = {:.8g}, y = {:.8g}", place[0], place[1]); }

Raster place_outlines(const OutlineFile& file, const MapFrame& frame, std::vector<std::string>& warnings) {
  const PointTransform transform = frame.from_crs(file.crs);
  std::vector<Outline> outlines = file.outlines;
  for (Outline& outline : outlines) {
    for (Ring& ring : outline.rings) ring = placed(ring, transform, file.path);
  }
  Raster map;
  map.path = file.path;
  map.has_coordinates = true;
  map.polygons = std::make_shared<const Polygons>(outlines);
  const Rectangle& extent = map.polygons->extent();
  map.grid = {2, {1, 1, 1}, {extent.low[0], extent.low[1], 0}, {extent.width(0), extent.width(1), 1}};
  warnings.insert(warnings.end(), file.warnings.begin(), file.warnings.end());
  const Polygons::Conflict conflict = map.polygons->conflict();
  if (conflict.area > negligible_overlap * extent.width(0) * extent.width(1)) {
    warnings.push_back(fmt::format(
        "{}: polygons with different values overlap on an area of {:.4g}, and the later in the file holds: at {} the "
        "value is {:.6g}, not {:.6g}",
        file.path.string(), conflict.area,
        describe_place(in_plane(frame.to_map({conflict.point[0], conflict.point[1], 0}))), conflict.shown,
        conflict.hidden));
  }
  return map;
}

}  // namespace ecotone
