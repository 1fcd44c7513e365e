#pragma once

#include <cstdint>

#include "formula/interval.hpp"
#include "raster/outline_geometry.hpp"

namespace ecotone {

/// One polygon: its outer ring, and then its holes. The rings may run either way round.
struct Outline {
  std::vector<Ring> rings;
  double value = 1;
};

/// Outlines as a function of the plane, indexed so that a query costs the logarithm of their size. Where they
/// overlap, the last one holds. An edge that neighbours of one value share, vertex for vertex, is no edge.
class Polygons {
 public:
  explicit Polygons(const std::vector<Outline>& outlines);

  [[nodiscard]] const Rectangle& extent() const { return extent_; }
  /// NaN outside them all.
  [[nodiscard]] double at(const Vertex& point) const;
  /// Encloses the values on a rectangle, where `outside` stands for NaN. Exact where no edge meets it.
  [[nodiscard]] Interval over(const Rectangle& rectangle, double outside) const;
  [[nodiscard]] bool has_edge_in(const Rectangle& rectangle) const;
  /// Appends the edges that meet a rectangle.
  void edges_in(const Rectangle& rectangle, std::vector<Segment>& segments) const;

  /// Where outlines of different values overlap: the whole area, and a point of its largest piece.
  struct Conflict {
    double area = 0;
    Vertex point{};
    double shown = 0, hidden = 0;  ///< the values there
  };
  [[nodiscard]] Conflict conflict() const;

 private:
  /// A layer is a run of outlines with one value, and covers the points about which its rings wind. Crossing an edge
  /// to the right adds `turns` to that winding number. It runs upwards.
  struct Edge {
    Segment segment;
    int layer, turns;
  };
  /// What the edges to the left of a node add to the winding number from the height `y` up. Along a ring these cancel.
  struct Step {
    double y;
    int layer, turns;
  };
  /// Of a k-d tree. A leaf lists its edges and steps, the last layer first.
  struct Node {
    double middle = 0;
    int axis = 0;
    std::uint32_t children = 0;  ///< the first of two, or 0 for a leaf
    std::uint32_t first_edge = 0, end_edge = 0, first_step = 0, end_step = 0;
  };

  void build(std::uint32_t node, const Rectangle& rectangle, const std::vector<std::uint32_t>& edges,
             const std::vector<Step>& steps, int depth);
  /// Each of these stops when `visit` returns true, and says whether it did.
  template <class Visitor>
  bool find_leaf(const Rectangle& rectangle, const Visitor& visit, std::uint32_t node, Rectangle bounds) const;
  template <class Visitor>
  bool find_edge(const Rectangle& rectangle, const Visitor& visit) const;
  template <class Visitor>
  bool find_cover(const Vertex& point, const Visitor& visit) const;

  Rectangle extent_ = Rectangle::empty();
  std::vector<double> values_;  ///< by layer
  std::vector<Edge> edges_;
  std::vector<Node> nodes_;
  std::vector<std::uint32_t> leaf_edges_;
  std::vector<Step> leaf_steps_;
};

}  // namespace ecotone
