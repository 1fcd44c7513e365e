#include "space/quadrature.hpp"

#include <deque>
#include <map>

#include "raster/polygons.hpp"
#include "space/cut_cell.hpp"
#include "space/narrow_features.hpp"

namespace ecotone {
namespace {

/// A jump is located to this share of the box.
constexpr double smallest_share = 1e-9;
/// Splits that leave both halves unresolved, by the number of axes. A jump across one axis needs none of them.
constexpr std::array branching_budgets{0, 256, 32, 16};
/// A piece spans at most this share of a narrow feature's range, so that none hides between its points,
constexpr double widest_swing = 0.25;
/// and its curvature adds at most this share of the range to the mean, of which Gauss's rule then removes most.
constexpr double curvature_tolerance = 1e-5;

constexpr std::array midpoint{0.5};
constexpr std::array two_point_gauss{0.21132486540518713, 0.78867513459481287};
constexpr std::array thirds{1.0 / 6, 0.5, 5.0 / 6};

bool is_jump_in_space(const Expression& part) {
  const Op op = part.op();
  const bool combines_others =
      op == Op::logical_and || op == Op::logical_or || op == Op::logical_not || op == Op::select;
  return (is_switch(op) || op == Op::atan2) && !combines_others && part.uses(variable::coordinates);
}

/// Cuts a box along the edges that meet it. Each piece stands at its centroid, which keeps the second order.
void add_pieces_between(const std::vector<Segment>& edges, const Point& low, const Point& high, double share,
                        std::vector<Piece>& pieces) {
  const Rectangle box{in_plane(low), in_plane(high)};
  const Point centre = between(low, high, 0.5);
  const std::size_t before = pieces.size();
  if (box.width(0) > 0 && box.width(1) > 0) {
    for_each_slab(edges, box, 0, [&](std::span<const Trapezoid> slab) {
      for (const Trapezoid& piece : slab) {
        const Vertex point = piece.centroid();
        pieces.push_back({{point[0], point[1], centre[2]}, share * piece.area() / (box.width(0) * box.width(1))});
      }
    });
  } else {
    const int along = box.width(0) > 0 ? 0 : 1, across = 1 - along;
    std::vector<double> cuts{low[along], high[along]};
    for (const Segment& edge : edges) {
      if (edge.from[across] != edge.to[across] && box.meets(edge))
        cuts.push_back(std::clamp(edge.across(across, low[across]), low[along], high[along]));
    }
    std::ranges::sort(cuts);
    for (std::size_t k = 1; k < cuts.size(); ++k) {
      if (cuts[k] - cuts[k - 1] <= box.rounding()) continue;
      pieces.push_back({centre, share * (cuts[k] - cuts[k - 1]) / box.width(along)});
      pieces.back().point[along] = (cuts[k - 1] + cuts[k]) / 2;
    }
  }
  if (pieces.size() == before) pieces.push_back({centre, share});
}

}  // namespace

struct Quadrature::Watchlist {
  Watchlist(const Grid& grid, const Expressions& formulas) : parts(parts_where(formulas, is_jump_in_space)) {
    for (const NarrowFeature& feature : narrow_features(formulas, grid)) {
      parts.push_back(feature.part);
      ranges.push_back(feature.range);
    }
  }
  Expressions parts;
  std::vector<double> ranges;
};

Quadrature::Quadrature(const Landscape& landscape, const Grid& grid, const Expressions& formulas)
    : Quadrature(landscape, formulas, Watchlist(grid, formulas)) {}

Quadrature::Quadrature(const Landscape& landscape, const Expressions& formulas, const Watchlist& watchlist)
    : rasters_(landscape, formulas),
      watched_(landscape, watchlist.parts),
      jumps_(watchlist.parts.size() - watchlist.ranges.size()),
      ranges_(watchlist.ranges),
      axes_(variables_of(watchlist.parts) & variable::coordinates),
      is_needed_(axes_ != 0 || rasters_.first_raster() != nullptr || !rasters_.outlines().empty()) {}

const std::vector<Piece>& Quadrature::pieces(Point low, Point high) const {
  shrink(low, high);
  pieces_.clear();
  Box pixels;
  for (int axis = 0; axis < 3; ++axis) {
    rasters_.pixel_edges(axis, low[axis], high[axis], edges_[axis]);
    pixels.high[axis] = std::ssize(edges_[axis]) - 1;
  }
  pixels.for_each([&](const Cell& pixel) {
    Part part{{}, {}, 1};
    for (int axis = 0; axis < 3; ++axis) {
      part.low[axis] = edges_[axis][pixel[axis]];
      part.high[axis] = edges_[axis][pixel[axis] + 1];
      if (high[axis] > low[axis]) part.share *= (part.high[axis] - part.low[axis]) / (high[axis] - low[axis]);
    }
    if (part.share > 0) bisect(part);
  });
  return pieces_;
}

bool Quadrature::is_resolved(Part part) const {
  if (axes_ == 0 || part.share < smallest_share) return true;
  shrink(part.low, part.high);
  const auto enclosures = watched_.all_over(part.low, part.high);
  if (std::ranges::any_of(enclosures.first(jumps_), &Interval::may_jump)) return false;
  if (ranges_.empty()) return true;
  const auto centres = watched_.all_at(between(part.low, part.high, 0.5));
  for (std::size_t k = 0; k < ranges_.size(); ++k) {
    const Interval& values = enclosures[jumps_ + k];
    if (std::isnan(centres[jumps_ + k])) continue;  // undefined here, as it may be outside the habitat
    if (!(values.width() <= widest_swing * ranges_[k]) ||
        std::abs(values.middle() - centres[jumps_ + k]) * part.share > curvature_tolerance * ranges_[k])
      return false;
  }
  return true;
}

/// Breadth first, so that the budget is spent evenly. A split that settles one half is preferred, and is free.
void Quadrature::bisect(const Part& whole) const {
  const auto rule = ranges_.empty() ? std::span<const double>(midpoint) : two_point_gauss;
  if (is_resolved(whole)) return add_points(whole, rule);
  std::vector<int> axes;
  for (int axis = 0; axis < 3; ++axis) {
    if (whole.high[axis] > whole.low[axis] && (axes_ & variable::only(variable::x + axis)) != 0) axes.push_back(axis);
  }
  int budget = branching_budgets.at(axes.size());
  for (std::deque pending{whole}; !pending.empty(); pending.pop_front()) {
    const Part part = pending.front();
    if (budget == 0) {
      add_points(part, thirds);
      continue;
    }
    std::ranges::sort(axes, [&](int a, int b) {
      const auto key = [&](int k) {
        return std::pair(std::ilogb(1.5 * (whole.high[k] - whole.low[k]) / (part.high[k] - part.low[k])), k);
      };
      return key(a) < key(b);  // the axis halved least often comes first
    });
    std::array<Part, 2> halves{};
    std::array<bool, 2> resolved{};
    const auto split = [&](int axis) {
      halves = {Part{part.low, part.high, part.share / 2}, Part{part.low, part.high, part.share / 2}};
      halves[0].high[axis] = halves[1].low[axis] = 0.5 * (part.low[axis] + part.high[axis]);
    };
    const bool settles_a_half = std::ranges::any_of(axes, [&](int axis) {
      split(axis);
      resolved = {is_resolved(halves[0]), is_resolved(halves[1])};
      return resolved[0] || resolved[1];
    });
    if (!settles_a_half) {
      split(axes[0]);
      --budget;
    }
    for (int side = 0; side < 2; ++side) {
      if (resolved[side]) {
        add_points(halves[side], rule);
      } else {
        pending.push_back(halves[side]);
      }
    }
  }
}

void Quadrature::add_points(const Part& part, std::span<const double> nodes) const {
  Box points;
  for (int axis = 0; axis < 3; ++axis) points.high[axis] = part.high[axis] > part.low[axis] ? std::ssize(nodes) : 1;
  std::vector<Segment> edges;
  for (const Polygons* outlines : rasters_.outlines())
    outlines->edges_in({in_plane(part.low), in_plane(part.high)}, edges);
  points.for_each([&](const Cell& index) {
    Piece piece{{}, part.share / static_cast<double>(points.volume())};
    if (!edges.empty()) {
      const Grid boxes{3, points.high, part.low, part.high - part.low};
      return add_pieces_between(edges, boxes.point(index, 0), boxes.point(index, 1), piece.share, pieces_);
    }
    for (int axis = 0; axis < 3; ++axis)
      piece.point[axis] = part.low[axis] + nodes[index[axis]] * (part.high[axis] - part.low[axis]);
    pieces_.push_back(piece);
  });
}

std::vector<WeightedValues> merge_similar(const std::vector<WeightedValues>& entries, int levels) {
  if (entries.size() < 2) return entries;
  const std::size_t count = entries[0].values.size();
  std::vector<double> low(count, HUGE_VAL), high(count, -HUGE_VAL);
  for (const auto& entry : entries) {
    for (std::size_t k = 0; k < count; ++k) {
      if (!std::isfinite(entry.values[k])) continue;
      low[k] = std::min(low[k], entry.values[k]);
      high[k] = std::max(high[k], entry.values[k]);
    }
  }
  std::map<std::vector<long>, WeightedValues> groups;
  std::vector<long> key(count);
  for (const auto& entry : entries) {
    for (std::size_t k = 0; k < count; ++k) {
      const double place = high[k] > low[k] ? (entry.values[k] - low[k]) / (high[k] - low[k]) : 0;
      key[k] = std::isfinite(entry.values[k]) ? std::lround(place * levels) : -1;
    }
    const auto [group, is_new] = groups.try_emplace(key, entry);
    if (is_new) continue;
    WeightedValues& merged = group->second;
    merged.share += entry.share;
    if (entry.largest.share > merged.largest.share) merged.largest = entry.largest;
    for (std::size_t k = 0; k < count; ++k) {
      if (key[k] >= 0) merged.values[k] += (entry.values[k] - merged.values[k]) * entry.share / merged.share;
    }
  }
  std::vector<WeightedValues> result;
  result.reserve(groups.size());
  for (auto& [ignored, merged] : groups) result.push_back(std::move(merged));
  return result;
}

}  // namespace ecotone
