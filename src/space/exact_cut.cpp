#include "space/exact_cut.hpp"

#include "raster/polygons.hpp"

namespace ecotone {
namespace {

/// The rim is measured across x where it is flatter than this, and across y where it is steeper. Not 1, which is
/// common, so that rounding never gives an edge to both or to neither.
constexpr double dividing_slope = 1.0371;
/// Of a side of the cell. Less rim than this is rounding.
constexpr double shortest_rim = 1e-9;

/// Adds the lines of a grid that cross a cell.
void add_lines(const Grid& grid, const Rectangle& cell, std::vector<Segment>& edges) {
  for (int axis = 0; axis < 2; ++axis) {
    for (Index k = grid.locate(axis, cell.low[axis]) + 1; k <= grid.locate(axis, cell.high[axis]); ++k) {
      Segment& line = edges.emplace_back(Segment{cell.low, cell.high});
      line.from[axis] = line.to[axis] = grid.coordinate(axis, k, 0);
    }
  }
}

/// In three dimensions the part is a prism.
class Cutter {
 public:
  Cutter(const Sampler& shape, const PatchMask* mask, const WallShare& wall_share, int dimension, const Point& low,
         const Point& high)
      : shape_(shape),
        mask_(mask),
        wall_share_(wall_share),
        dimension_(dimension),
        low_(low),
        high_(high),
        centre_(between(low, high, 0.5)),
        box_{in_plane(low), in_plane(high)} {}

  std::optional<CutCell> measure(const std::vector<Segment>& edges) {
    for (const int axis : {0, 1}) {
      for_each_slab(edges, box_, axis, [this](std::span<const Trapezoid> slab) { add_slab(slab); });
    }
    if (has_other_rim_) return {};
    cell_.centre_inside = contains(centre_);
    if (cell_.centre_inside || cell_.volume == 0) cell_.inner = centre_;
    for (Facet& facet : facets_) {
      if (facet.area <= shortest_rim * box_.longer_side()) continue;
      for (int axis = 0; axis < 2; ++axis) facet.at[axis] /= facet.area, facet.normal[axis] /= facet.area;
      facet.distance /= facet.area;
      for (int axis = 0; axis < 3; ++axis) facet.at[axis] += centre_[axis];
      if (dimension_ == 3) facet.area *= high_[2] - low_[2];
      cell_.rim.push_back(facet);
    }
    if (cell_.rim.empty()) {
      cell_.volume = std::round(cell_.volume);
      cell_.aperture.fill(cell_.volume);
    }
    cell_.aperture[4] = cell_.aperture[5] = cell_.volume;
    return cell_;
  }

 private:
  [[nodiscard]] bool contains(const Point& point) const {
    return (mask_ == nullptr || mask_->keeps(point)) && is_true(shape_.at(point));
  }

  /// Whether the shape changes within the cell though its maps are held at their values at a point. It is probed as
  /// finely as `cut_cell` would.
  [[nodiscard]] bool varies_with_coordinates(const Point& on_maps) const {
    const Grid lattice{dimension_, {4, 4, 2}, low_, high_ - low_};
    const bool expected = is_true(shape_.at(on_maps));
    bool varies = false;
    Box{{0, 0, 0}, {5, 5, dimension_ == 3 ? 3 : 1}}.for_each([&](const Cell& vertex) {
      varies = varies || is_true(shape_.at(lattice.point(vertex, 0), on_maps)) != expected;
    });
    return varies;
  }

  void add_slab(std::span<const Trapezoid> slab) {
    const int axis = slab[0].axis, lower_face = 2 * (1 - axis);
    bool was_inside = false;
    for (const Trapezoid& piece : slab) {
      const Vertex centroid = piece.centroid();
      const Point point{centroid[0], centroid[1], centre_[2]};
      const bool inside = contains(point), is_first = &piece == &slab.front();
      if (!is_first && inside != was_inside) add_rim(piece, was_inside);
      was_inside = inside;
      if (inside && is_first) cell_.aperture.at(lower_face) += piece.width() / box_.width(axis);
      if (inside && &piece == &slab.back()) cell_.aperture.at(lower_face + 1) += piece.width() / box_.width(axis);
      if (axis != 0) continue;
      has_other_rim_ = has_other_rim_ || (shape_.uses_coordinates() && varies_with_coordinates(point));
      if (!inside) continue;
      cell_.volume += piece.area() / (box_.width(0) * box_.width(1));
      if (piece.area() > largest_) std::tie(largest_, cell_.inner) = std::pair(piece.area(), point);
    }
  }

  /// The floor of a trapezoid is rim. Facets that face the same way are merged, as in `cut_cell`.
  void add_rim(const Trapezoid& piece, bool faces_up) {
    const int axis = piece.axis, other = 1 - axis, face = 2 * other + (faces_up ? 1 : 0);
    const double rise = piece.floor[1] - piece.floor[0], sign = faces_up ? 1 : -1;
    if (std::abs(rise) > piece.width() * (axis == 0 ? dividing_slope : 1 / dividing_slope)) return;
    Point middle = centre_;
    middle[axis] = (piece.sides[0] + piece.sides[1]) / 2;
    middle[other] = (piece.floor[0] + piece.floor[1]) / 2;
    const double share = rise == 0 ? wall_share_(middle, face) : 1, length = share * std::hypot(piece.width(), rise);
    Facet& facet = facets_.at(face);
    facet.area += length;
    for (int k = 0; k < 2; ++k) facet.at[k] += length * (middle[k] - centre_[k]);
    // A stair's normal, and with it its distance, is shortened as its length is.
    const double across = sign * share * share * piece.width(), along = -sign * rise;
    facet.normal[axis] += along;
    facet.normal[other] += across;
    facet.distance += along * (middle[axis] - centre_[axis]) + across * (middle[other] - centre_[other]);
  }

  const Sampler& shape_;
  const PatchMask* mask_;
  const WallShare& wall_share_;
  int dimension_;
  Point low_, high_, centre_;
  Rectangle box_;
  CutCell cell_;
  std::array<Facet, 4> facets_{};
  double largest_ = 0;  ///< the area of the trapezoid that holds `cell_.inner`
  bool has_other_rim_ = false;
};

}  // namespace

std::optional<CutCell> exact_cut(const Sampler& shape, const PatchMask* mask, const WallShare& wall_share,
                                 int dimension, Point low, Point high) {
  const bool has_pixels = shape.first_raster() != nullptr;
  if (dimension < 2 || (dimension == 3 && has_pixels)) return {};
  shrink(low, high);
  const Rectangle cell{in_plane(low), in_plane(high)};
  std::vector<Segment> edges;
  for (const Polygons* outlines : shape.outlines()) outlines->edges_in(cell, edges);
  if (edges.empty() && (!has_pixels || shape.uses_coordinates())) return {};
  std::vector<double> lines;
  for (int axis = 0; has_pixels && axis < 2; ++axis) {
    shape.pixel_edges(axis, low[axis], high[axis], lines);
    for (std::size_t k = 1; k + 1 < lines.size(); ++k) {
      Segment& line = edges.emplace_back(Segment{cell.low, cell.high});
      line.from[axis] = line.to[axis] = lines[k];
    }
  }
  if (mask != nullptr) add_lines(mask->grid, cell, edges);
  return Cutter(shape, mask, wall_share, dimension, low, high).measure(edges);
}

}  // namespace ecotone
