// Neighbours seldom share every vertex: one has a corner part way along the other's edge, and rounding or a change of
// projection then opens a crack between them, which would count as rim.
#include <map>

#include "raster/outlines.hpp"

namespace ecotone {
namespace {

/// The edges that no neighbour shares yet, whatever its value.
struct OpenEdges {
  explicit OpenEdges(std::vector<Outline> outlines) : index(of_one_value(outlines)) {
    std::vector<Segment> edges;
    index.edges_in(index.extent(), edges);
    for (const Segment& edge : edges) vertices.insert(vertices.end(), {edge.from, edge.to});
    std::ranges::sort(vertices);
    vertices.erase(std::unique(vertices.begin(), vertices.end()), vertices.end());
  }

  static const std::vector<Outline>& of_one_value(std::vector<Outline>& outlines) {
    for (Outline& outline : outlines) outline.value = 1;
    return outlines;
  }

  /// Visits each vertex, in order, with each edge that passes within `tolerance` of it.
  template <class Visitor>
  void for_each_approach(double tolerance, const Visitor& visit) const {
    std::vector<Segment> near;
    for (const Vertex& vertex : vertices) {
      near.clear();
      index.edges_in(Rectangle{vertex, vertex}.grown(tolerance), near);
      for (const Segment& edge : near) {
        if (distance(vertex, edge.at(edge.nearest(vertex))) <= tolerance) visit(vertex, edge);
      }
    }
  }

  Polygons index;
  std::vector<Vertex> vertices;
};

Segment undirected(const Vertex& a, const Vertex& b) { return {std::min(a, b), std::max(a, b)}; }

/// Each vertex moves onto an earlier one that stays. Says whether any did.
bool merge_vertices(const OpenEdges& open, double tolerance, std::vector<Outline>& outlines) {
  std::map<Vertex, Vertex> moves;
  open.for_each_approach(tolerance, [&](const Vertex& vertex, const Segment& edge) {
    for (const Vertex& end : {edge.from, edge.to}) {
      if (end < vertex && distance(end, vertex) <= tolerance && !moves.contains(end)) moves.try_emplace(vertex, end);
    }
  });
  for (Outline& outline : outlines) {
    for (Ring& ring : outline.rings) {
      for (Vertex& vertex : ring) {
        if (const auto move = moves.find(vertex); move != moves.end()) vertex = move->second;
      }
    }
  }
  return !moves.empty();
}

void split_edges(const OpenEdges& open, double tolerance, std::vector<Outline>& outlines) {
  std::map<Segment, Ring> stops;
  open.for_each_approach(tolerance, [&](const Vertex& vertex, const Segment& edge) {
    const double share = edge.nearest(vertex);
    if (share > 0 && share < 1 && vertex != edge.to) stops[undirected(edge.from, edge.to)].push_back(vertex);
  });
  for (Outline& outline : outlines) {
    for (Ring& ring : outline.rings) {
      Ring longer;
      for (std::size_t k = 0; k < ring.size(); ++k) {
        const Segment edge{ring[k], ring[(k + 1) % ring.size()]};
        longer.push_back(edge.from);
        const auto found = stops.find(undirected(edge.from, edge.to));
        if (found == stops.end()) continue;
        std::ranges::sort(found->second, {}, [&](const Vertex& vertex) { return edge.nearest(vertex); });
        longer.insert(longer.end(), found->second.begin(), found->second.end());
      }
      ring = std::move(longer);
    }
  }
}

/// The outlines whose extent comes within `tolerance` of another's, found by a sweep from west to east.
std::vector<std::size_t> with_neighbours(const std::vector<Outline>& outlines, double tolerance) {
  std::vector<std::pair<Rectangle, std::size_t>> extents;
  for (std::size_t k = 0; k < outlines.size(); ++k) {
    Rectangle extent = Rectangle::empty();
    for (const Vertex& vertex : outlines[k].rings.at(0)) extent.include(vertex);
    extents.emplace_back(extent.grown(tolerance), k);
  }
  std::ranges::sort(extents, {}, [](const auto& one) { return one.first.low[0]; });
  std::vector<bool> has_neighbour(outlines.size());
  for (auto one = extents.begin(); one != extents.end(); ++one) {
    for (auto other = one + 1; other != extents.end() && other->first.low[0] <= one->first.high[0]; ++other) {
      if (other->first.low[1] <= one->first.high[1] && one->first.low[1] <= other->first.high[1])
        has_neighbour[one->second] = has_neighbour[other->second] = true;
    }
  }
  std::vector<std::size_t> found;
  for (std::size_t k = 0; k < outlines.size(); ++k) {
    if (has_neighbour[k]) found.push_back(k);
  }
  return found;
}

}  // namespace

void weld(std::vector<Outline>& outlines, double tolerance) {
  const std::vector<std::size_t> places = with_neighbours(outlines, tolerance);
  std::vector<Outline> near;
  near.reserve(places.size());
  for (const std::size_t k : places) near.push_back(std::move(outlines[k]));
  OpenEdges open(near);
  if (merge_vertices(open, tolerance, near)) open = OpenEdges(near);
  split_edges(open, tolerance, near);
  for (std::size_t k = 0; k < places.size(); ++k) outlines[places[k]] = std::move(near[k]);
}

}  // namespace ecotone
