#include "raster/outline_geometry.hpp"

#include <cmath>
#include <limits>

namespace ecotone {
namespace {

/// The stretch of the axis over which a segment is within the rectangle.
struct Passage {
  const Segment* segment;
  double start, end;
};

Passage passage(const Segment& segment, const Rectangle& rectangle, int axis) {
  const int other = 1 - axis;
  double start = std::min(segment.from[axis], segment.to[axis]), end = std::max(segment.from[axis], segment.to[axis]);
  if (segment.from[other] != segment.to[other]) {
    const double a = segment.across(other, rectangle.low[other]), b = segment.across(other, rectangle.high[other]);
    start = std::max(start, std::min(a, b));
    end = std::min(end, std::max(a, b));
  }
  return {&segment, std::clamp(start, rectangle.low[axis], rectangle.high[axis]),
          std::clamp(end, rectangle.low[axis], rectangle.high[axis])};
}

class Slabs {
 public:
  Slabs(const Rectangle& rectangle, int axis, const std::function<void(std::span<const Trapezoid>)>& visit)
      : axis_(axis),
        bottom_(rectangle.low[1 - axis]),
        top_(rectangle.high[1 - axis]),
        rounding_(rectangle.rounding()),
        visit_(visit) {}

  /// The segments run right across the slab.
  void cut(const std::vector<Passage>& passages, double left, double right) {
    for (pending_ = {{left, right}}; !pending_.empty();) {
      const Pair sides = pending_.back();
      pending_.pop_back();
      lines_.clear();
      for (const Passage& one : passages) lines_.push_back({height(one, sides[0]), height(one, sides[1])});
      std::ranges::sort(lines_, {}, [](const Pair& line) { return line[0] + line[1]; });
      if (const double middle = crossing(sides); !std::isnan(middle)) {
        pending_.push_back({middle, sides[1]});
        pending_.push_back({sides[0], middle});
      } else {
        stack(sides);
      }
    }
  }

 private:
  using Pair = std::array<double, 2>;

  [[nodiscard]] double height(const Passage& one, double position) const {
    return std::clamp(one.segment->across(axis_, position), bottom_, top_);
  }

  /// Lines that are in order midway cross only if two neighbours do. NaN if none do.
  [[nodiscard]] double crossing(const Pair& sides) const {
    for (std::size_t k = 1; k < lines_.size(); ++k) {
      const double left = lines_[k][0] - lines_[k - 1][0], right = lines_[k][1] - lines_[k - 1][1];
      if (std::min(left, right) >= -rounding_) continue;
      const double place = sides[0] + (sides[1] - sides[0]) * left / (left - right);
      if (std::min(place - sides[0], sides[1] - place) > rounding_) return place;
    }
    return std::nan("");
  }

  void stack(const Pair& sides) {
    lines_.push_back({top_, top_});
    trapezoids_.clear();
    Pair floor{bottom_, bottom_};
    for (const Pair& ceiling : lines_) {
      const Trapezoid piece{axis_, sides, floor, ceiling};
      if (piece.thickness() > rounding_) trapezoids_.push_back(piece);
      floor = ceiling;
    }
    if (!trapezoids_.empty()) visit_(trapezoids_);
  }

  int axis_;
  double bottom_, top_, rounding_;
  const std::function<void(std::span<const Trapezoid>)>& visit_;
  std::vector<Pair> pending_, lines_;
  std::vector<Trapezoid> trapezoids_;
};

}  // namespace

double Segment::nearest(const Vertex& point) const {
  const double x = to[0] - from[0], y = to[1] - from[1], square = x * x + y * y;
  return square > 0 ? std::clamp(((point[0] - from[0]) * x + (point[1] - from[1]) * y) / square, 0.0, 1.0) : 0;
}

double distance(const Vertex& a, const Vertex& b) {
  return std::sqrt((a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]));
}

double signed_area(const Ring& ring) {
  double twice = 0;
  for (std::size_t k = 2; k < ring.size(); ++k) {
    twice += (ring[k - 1][0] - ring[0][0]) * (ring[k][1] - ring[0][1]) -
             (ring[k - 1][1] - ring[0][1]) * (ring[k][0] - ring[0][0]);
  }
  return twice / 2;
}

Rectangle Rectangle::empty() { return {{HUGE_VAL, HUGE_VAL}, {-HUGE_VAL, -HUGE_VAL}}; }

void Rectangle::include(const Vertex& point) {
  for (int axis = 0; axis < 2; ++axis) {
    low[axis] = std::min(low[axis], point[axis]);
    high[axis] = std::max(high[axis], point[axis]);
  }
}

bool Rectangle::meets(const Segment& segment) const {
  const auto& [from, to] = segment;
  for (int axis = 0; axis < 2; ++axis) {
    if (std::max(from[axis], to[axis]) < low[axis] || std::min(from[axis], to[axis]) > high[axis]) return false;
  }
  const double x = to[0] - from[0], y = to[1] - from[1];
  const double a = x * (low[1] - from[1]), b = x * (high[1] - from[1]);
  const double c = y * (low[0] - from[0]), d = y * (high[0] - from[0]);
  return std::min(a, b) <= std::max(c, d) && std::min(c, d) <= std::max(a, b);  // corners on both sides of its line
}

double Rectangle::rounding() const {
  constexpr double of_width = 1e-10, of_position = 32 * std::numeric_limits<double>::epsilon();
  return std::max(of_width * longer_side(),
                  of_position * std::max({std::abs(low[0]), std::abs(low[1]), std::abs(high[0]), std::abs(high[1])}));
}

Vertex Trapezoid::centroid() const {
  const double left = std::max(0.0, ceiling[0] - floor[0]), right = std::max(0.0, ceiling[1] - floor[1]);
  const double share = (left + 2 * right) / (3 * (left + right));
  const double start = (floor[0] + ceiling[0]) / 2, end = (floor[1] + ceiling[1]) / 2;
  Vertex point{};
  point[axis] = sides[0] + share * width();
  point[1 - axis] = start + share * (end - start);
  return point;
}

void for_each_slab(std::span<const Segment> segments, const Rectangle& rectangle, int axis,
                   const std::function<void(std::span<const Trapezoid>)>& visit) {
  std::vector<Passage> waiting, active;
  std::vector<double> cuts{rectangle.high[axis]};
  for (const Segment& segment : segments) {
    if (!rectangle.meets(segment)) continue;
    const Passage& one = waiting.emplace_back(passage(segment, rectangle, axis));
    cuts.insert(cuts.end(), {one.start, one.end});
  }
  std::ranges::sort(cuts);
  std::ranges::sort(waiting, std::greater(), &Passage::start);
  Slabs slabs(rectangle, axis, visit);
  const double rounding = rectangle.rounding();
  double left = rectangle.low[axis];
  for (const double right : cuts) {
    if (right - left > rounding) {
      const double middle = (left + right) / 2;
      for (; !waiting.empty() && waiting.back().start < middle; waiting.pop_back()) active.push_back(waiting.back());
      std::erase_if(active, [&](const Passage& one) { return one.end < middle; });
      slabs.cut(active, left, right);
    }
    left = right;
  }
}

}  // namespace ecotone
