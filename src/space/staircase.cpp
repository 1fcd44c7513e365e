// A raster draws a slanted rim as a staircase, which is up to 41% too long.
#include "raster/polygons.hpp"
#include "space/habitat.hpp"

namespace ecotone {
namespace {

/// In pixels. A longer tread changes the length of its slope by under 1%.
constexpr int longest_tread = 8;
/// In pixels. Places this near each other are the same.
constexpr double rounding = 1e-6;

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
  const double tread = pixels->spacing(normal), riser = pixels->spacing(tangent), outwards = face % 2 == 0 ? -1 : 1;
  const Rectangle spot = Rectangle{in_plane(wall), in_plane(wall)}.grown(rounding * tread);
  if (std::ranges::any_of(shape_->outlines(), [&](const Polygons* outlines) { return outlines->has_edge_in(spot); }))
    return 1;  // an outline has its true length
  // The middle of a face two pixels long is their corner, and either or both may be the wall.
  const double place = (wall[tangent] - pixels->origin[tangent]) / riser;
  if (std::abs(partition_->grid().spacing(tangent) / riser - 2) + std::abs(place - std::round(place)) < rounding) {
    double sum = 0, walls = 0;
    for (const double side : {-0.5, 0.5}) {
      Point half = wall;
      half[tangent] += side * riser;
      Point within = half, beyond = half;
      within[normal] -= outwards * tread / 2;
      beyond[normal] += outwards * tread / 2;
      if (!is_true(shape_->at(within)) || is_true(shape_->at(beyond))) continue;
      sum += staircase_factor(half, face);
      ++walls;
    }
    return walls > 0 ? sum / walls : 1;
  }
  // Pixels are counted from the one just inside the wall: outwards through it, and along it.
  const auto inside = [&](int outward, int along) {
    Point point = wall;
    point[normal] += (outward - 0.5) * tread * outwards;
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
