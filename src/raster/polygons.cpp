#include "raster/polygons.hpp"

#include <cmath>
#include <numeric>
#include <tuple>

namespace ecotone {
namespace {

constexpr std::size_t edges_per_leaf = 12;
/// Halving cannot part edges that meet at a point or coincide, so it stops: sooner where they only pass through.
constexpr int deepest = 44, deepest_without_vertices = 18;

/// Sorts entries, adds up the turns of equal ones, and drops those that cancel.
template <class Entry, class Key>
void cancel(std::vector<Entry>& entries, const Key& key) {
  std::ranges::sort(entries, {}, key);
  std::size_t kept = 0;
  for (const Entry& entry : entries) {
    if (kept > 0 && key(entries[kept - 1]) == key(entry)) {
      entries[kept - 1].turns += entry.turns;
      if (entries[kept - 1].turns == 0) --kept;
    } else {
      entries[kept++] = entry;
    }
  }
  entries.resize(kept);
}

}  // namespace

Polygons::Polygons(const std::vector<Outline>& outlines) : nodes_(1) {
  for (const Outline& outline : outlines) {
    if (values_.empty() || values_.back() != outline.value) values_.push_back(outline.value);
    const int layer = static_cast<int>(values_.size()) - 1;
    for (const Ring& ring : outline.rings) {
      const bool is_hole = &ring != outline.rings.data();
      const int downwards = (signed_area(ring) > 0) != is_hole ? 1 : -1;
      for (std::size_t k = 0; k < ring.size(); ++k) {
        const Vertex &from = ring[k], &to = ring[(k + 1) % ring.size()];
        extent_.include(from);
        if (from == to) continue;
        const bool rises = std::pair(from[1], from[0]) < std::pair(to[1], to[0]);
        edges_.push_back(rises ? Edge{{from, to}, layer, -downwards} : Edge{{to, from}, layer, downwards});
      }
    }
  }
  cancel(edges_, [](const Edge& edge) {
    const auto& [from, to] = edge.segment;
    return std::tuple(-edge.layer, from[1], from[0], to[1], to[0]);
  });
  std::vector<std::uint32_t> all(edges_.size());
  std::iota(all.begin(), all.end(), 0);
  build(0, extent_, all, {}, 0);
}

void Polygons::build(std::uint32_t node, const Rectangle& rectangle, const std::vector<std::uint32_t>& edges,
                     const std::vector<Step>& steps, int depth) {
  const auto ends_here = [&](std::uint32_t edge) { return rectangle.contains(edges_[edge].segment.from); };
  if (edges.size() <= edges_per_leaf || depth == deepest ||
      (depth >= deepest_without_vertices && std::ranges::none_of(edges, ends_here))) {
    nodes_[node].first_edge = leaf_edges_.size();
    nodes_[node].first_step = leaf_steps_.size();
    leaf_edges_.insert(leaf_edges_.end(), edges.begin(), edges.end());
    leaf_steps_.insert(leaf_steps_.end(), steps.begin(), steps.end());
    nodes_[node].end_edge = leaf_edges_.size();
    nodes_[node].end_step = leaf_steps_.size();
    return;
  }
  const int axis = rectangle.width(0) >= rectangle.width(1) ? 0 : 1;
  const double middle = (rectangle.low[axis] + rectangle.high[axis]) / 2;
  const auto children = static_cast<std::uint32_t>(nodes_.size());
  nodes_[node] = {middle, axis, children};
  nodes_.resize(children + 2);
  for (int side = 0; side < 2; ++side) {
    Rectangle half = rectangle;
    (side == 0 ? half.high : half.low)[axis] = middle;
    const Rectangle padded = half.grown(extent_.rounding());
    std::vector<std::uint32_t> near;
    std::vector<Step> left;
    const auto add_step = [&](double y, int layer, int turns) {
      if (y <= half.high[1]) left.push_back({y <= half.low[1] ? -HUGE_VAL : y, layer, turns});
    };
    for (const Step& step : steps) add_step(step.y, step.layer, step.turns);
    for (const std::uint32_t index : edges) {
      const auto& [segment, layer, turns] = edges_[index];
      const double bottom = std::max(segment.from[1], half.low[1]);
      if (padded.meets(segment)) {
        near.push_back(index);
      } else if (bottom < segment.to[1] && bottom <= half.high[1] && segment.across(1, bottom) < half.low[0]) {
        add_step(segment.from[1], layer, turns);
        add_step(segment.to[1], layer, -turns);
      }
    }
    cancel(left, [](const Step& step) { return std::pair(-step.layer, step.y); });
    build(children + side, half, near, left, depth + 1);
  }
}

template <class Visitor>
bool Polygons::find_leaf(const Rectangle& rectangle, const Visitor& visit, std::uint32_t node, Rectangle bounds) const {
  while (nodes_[node].children != 0) {
    const Node& parent = nodes_[node];
    const bool below = rectangle.low[parent.axis] < parent.middle, above = rectangle.high[parent.axis] >= parent.middle;
    if (below && above) {
      Rectangle lower = bounds;
      lower.high[parent.axis] = parent.middle;
      if (find_leaf(rectangle, visit, parent.children, lower)) return true;
    }
    (above ? bounds.low : bounds.high)[parent.axis] = parent.middle;
    node = parent.children + (above ? 1 : 0);
  }
  return visit(nodes_[node], bounds);
}

/// An edge may be visited more than once.
template <class Visitor>
bool Polygons::find_edge(const Rectangle& rectangle, const Visitor& visit) const {
  const auto search = [&](const Node& leaf, const Rectangle&) {
    return std::any_of(leaf_edges_.begin() + leaf.first_edge, leaf_edges_.begin() + leaf.end_edge,
                       [&](std::uint32_t edge) { return rectangle.meets(edges_[edge].segment) && visit(edge); });
  };
  return find_leaf(rectangle, search, 0, extent_);
}

/// Visits the values of the layers that cover a point, the last first.
template <class Visitor>
bool Polygons::find_cover(const Vertex& point, const Visitor& visit) const {
  if (!extent_.contains(point)) return false;
  const Node* leaf = nodes_.data();
  while (leaf->children != 0) leaf = &nodes_[leaf->children + (point[leaf->axis] >= leaf->middle ? 1 : 0)];
  std::uint32_t edge = leaf->first_edge, step = leaf->first_step;
  const auto edge_layer = [&] { return edge < leaf->end_edge ? edges_[leaf_edges_[edge]].layer : -1; };
  const auto step_layer = [&] { return step < leaf->end_step ? leaf_steps_[step].layer : -1; };
  for (int layer = std::max(edge_layer(), step_layer()); layer >= 0; layer = std::max(edge_layer(), step_layer())) {
    int winding = 0;
    for (; step_layer() == layer; ++step) winding += leaf_steps_[step].y <= point[1] ? leaf_steps_[step].turns : 0;
    for (; edge_layer() == layer; ++edge) {
      const Edge& one = edges_[leaf_edges_[edge]];
      if (one.segment.from[1] <= point[1] && point[1] < one.segment.to[1] &&
          one.segment.across(1, point[1]) <= point[0])
        winding += one.turns;
    }
    if (winding != 0 && visit(values_[layer])) return true;
  }
  return false;
}

double Polygons::at(const Vertex& point) const {
  double found = std::nan("");
  find_cover(point, [&](double value) {
    found = value;
    return true;
  });
  return found;
}

Interval Polygons::over(const Rectangle& rectangle, double outside) const {
  double least = HUGE_VAL, most = -HUGE_VAL;
  const auto include = [&](double value) {
    least = std::min(least, value);
    most = std::max(most, value);
    return values_.size() == 1;
  };
  find_edge(rectangle, [&](std::uint32_t edge) { return include(values_[edges_[edge].layer]); });
  if (least > most) {
    const double value = at(rectangle.low);
    return std::isnan(value) ? outside : value;
  }
  find_cover(rectangle.low, include);  // a layer with no edge here covers all of it or none
  Interval range = hull({least, most}, outside);
  range.may_jump = true;
  return range;
}

bool Polygons::has_edge_in(const Rectangle& rectangle) const {
  return find_edge(rectangle, [](std::uint32_t) { return true; });
}

void Polygons::edges_in(const Rectangle& rectangle, std::vector<Segment>& segments) const {
  const auto before = std::ssize(segments);
  find_edge(rectangle, [&](std::uint32_t edge) {
    segments.push_back(edges_[edge].segment);
    return false;
  });
  std::sort(segments.begin() + before, segments.end());
  segments.erase(std::unique(segments.begin() + before, segments.end()), segments.end());
}

Polygons::Conflict Polygons::conflict() const {
  Conflict found;
  if (values_.size() < 2) return found;
  double largest = 0;
  const auto examine = [&](std::span<const Trapezoid> slab) {
    for (const Trapezoid& piece : slab) {
      Conflict here{found.area + piece.area(), piece.centroid(), std::nan("")};
      const bool differs = find_cover(here.point, [&](double value) {
        if (std::isnan(here.shown)) here.shown = value;
        here.hidden = value;
        return here.hidden != here.shown;
      });
      if (!differs) continue;
      found.area = here.area;
      if (piece.area() > largest) std::tie(largest, found) = std::pair(piece.area(), here);
    }
  };
  std::vector<Segment> segments;
  const auto search = [&](const Node& leaf, const Rectangle& bounds) {
    segments.clear();
    for (std::uint32_t k = leaf.first_edge; k < leaf.end_edge; ++k) segments.push_back(edges_[leaf_edges_[k]].segment);
    for_each_slab(segments, bounds, 0, examine);
    return false;
  };
  find_leaf(extent_, search, 0, extent_);
  return found;
}

}  // namespace ecotone
