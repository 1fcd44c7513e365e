// A raster draws a slanted rim as a staircase, which is up to 41% too long.
#include "raster/polygons.hpp"
#include "space/habitat.hpp"

namespace ecotone {
namespace {

/// In pixels. A longer tread changes the length of its slope by under 1%.
constexpr int longest_tread = 8;
/// In pixels. A wall this near an outline is that outline, which has its true length.
constexpr double on_outline = 1e-6;

/// The length of the slope that one riser and its tread of `run` pixels stand for, less the tread's own length, as a
/// share of the riser's. On a diagonal, treads and risers share the slope alike.
double riser_share(int run, double tread, double riser) {
  const double slope = std::hypot(std::max(run, 1) * tread, riser);
  return run <= 1 ? slope / (tread + riser) : (slope - run * tread) / riser;
}

}  // namespace

/// A riser one pixel high counts only for what it adds to the length of its slope. Straight walls and true corners
/// keep their length.
double Habitat::staircase_factor(const Point& wall, int face) const {
  const Grid* pixels = shape_->first_raster();
  const int normal = face / 2, tangent = 1 - normal;
  if (pixels == nullptr || pixels->dimension != 2 || normal == 2) return 1;
  const double tread = pixels->spacing(normal), riser = pixels->spacing(tangent);
  const Rectangle spot = Rectangle{in_plane(wall), in_plane(wall)}.grown(on_outline * tread);
  if (std::ranges::any_of(shape_->outlines(), [&](const Polygons* outlines) { return outlines->has_edge_in(spot); }))
    return 1;
  // Pixels are counted from the one just inside the wall: outwards through it, and along it.
  const auto inside = [&](int outward, int along) {
    Point point = wall;
    point[normal] += (outward - 0.5) * tread * (face % 2 == 0 ? -1 : 1);
    point[tangent] = pixels->coordinate(tangent, pixels->locate(tangent, wall[tangent]) + along, 0.5);
    const auto is_on_map = [&](int axis) {
      return partition_->periodic()[axis] ||
             std::abs((point[axis] - pixels->origin[axis]) / pixels->size[axis] - 0.5) < 0.5;
    };
    return is_on_map(0) && is_on_map(1) && is_true(shape_->at(point));  // with no mask, as in the whole habitat
  };
  const auto tread_length = [&](int first, int direction, int full_side, int empty_side) {
    int run = 0;
    while (run < longest_tread && inside(first + run * direction, full_side) &&
           !inside(first + run * direction, empty_side))
      ++run;
    return run;
  };
  for (const int side : {-1, 1}) {
    const bool is_riser = inside(0, 0) && !inside(1, 0) && !inside(0, side) && inside(0, -side) && inside(1, -side);
    if (!is_riser) continue;
    const int upper = tread_length(0, -1, 0, side), lower = tread_length(1, 1, -side, 0);
    return (riser_share(upper, tread, riser) + riser_share(lower, tread, riser)) / 2;
  }
  return 1;
}

}  // namespace ecotone
