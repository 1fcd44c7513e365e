#pragma once

#include <array>
#include <functional>
#include <span>
#include <vector>

#include "raster/box.hpp"

namespace ecotone {

using Vertex = std::array<double, 2>;
/// Its last vertex is joined to its first.
using Ring = std::vector<Vertex>;

inline Vertex in_plane(const Point& point) { return {point[0], point[1]}; }

struct Segment {
  Vertex from, to;

  [[nodiscard]] Vertex at(double share) const {
    return {from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1])};
  }
  /// The other coordinate of its line, where that along `axis` is `position`.
  [[nodiscard]] double across(int axis, double position) const {
    return from[1 - axis] + (position - from[axis]) * (to[1 - axis] - from[1 - axis]) / (to[axis] - from[axis]);
  }
  /// How far along it the point nearest to `point` lies, from 0 to 1.
  [[nodiscard]] double nearest(const Vertex& point) const;
  auto operator<=>(const Segment&) const = default;  // NOLINT(modernize-use-nullptr): its 0 is no pointer
};

double distance(const Vertex& a, const Vertex& b);
/// Positive for an anticlockwise ring.
double signed_area(const Ring& ring);

struct Rectangle {
  Vertex low, high;

  /// One that holds nothing, until it is made to `include` something.
  static Rectangle empty();
  void include(const Vertex& point);
  [[nodiscard]] double width(int axis) const { return high[axis] - low[axis]; }
  [[nodiscard]] double longer_side() const { return std::max(width(0), width(1)); }
  [[nodiscard]] Rectangle grown(double margin) const {
    return {{low[0] - margin, low[1] - margin}, {high[0] + margin, high[1] + margin}};
  }
  [[nodiscard]] bool contains(const Vertex& point) const {
    return point[0] >= low[0] && point[0] <= high[0] && point[1] >= low[1] && point[1] <= high[1];
  }
  [[nodiscard]] bool meets(const Segment& segment) const;
  /// A length below which two places in it cannot be told apart.
  [[nodiscard]] double rounding() const;
};

/// A piece of a rectangle between two lines across one axis. Its floor and ceiling are given at those two lines.
struct Trapezoid {
  int axis;
  std::array<double, 2> sides, floor, ceiling;

  [[nodiscard]] double width() const { return sides[1] - sides[0]; }
  [[nodiscard]] double thickness() const { return (ceiling[0] - floor[0] + ceiling[1] - floor[1]) / 2; }
  [[nodiscard]] double area() const { return width() * thickness(); }
  [[nodiscard]] Vertex centroid() const;
};

/// Cuts a rectangle into trapezoids that no segment enters: across `axis` wherever a segment ends or two cross, and
/// then along the segments. Each slab is visited as a list from the bottom up, without what is thinner than rounding.
void for_each_slab(std::span<const Segment> segments, const Rectangle& rectangle, int axis,
                   const std::function<void(std::span<const Trapezoid>)>& visit);

}  // namespace ecotone
