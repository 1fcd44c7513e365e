#include "space/cut_cell.hpp"

#include <map>

#include "space/sampler.hpp"

namespace ecotone {
namespace {

Point half_cross(const Point& a, const Point& b) {
  return {(a[1] * b[2] - a[2] * b[1]) / 2, (a[2] * b[0] - a[0] * b[2]) / 2, (a[0] * b[1] - a[1] * b[0]) / 2};
}

class Lattice {
 public:
  Lattice(const Indicator& inside, int dimension, const Point& low, const Point& high)
      : inside_(inside),
        dimension_(dimension),
        divisions_(dimension == 3 ? 2 : 4),
        low_(low),
        high_(high),
        centre_(between(low, high, 0.5)) {
    for (int axis = 0; axis < dimension; ++axis) vertices_.high[axis] = divisions_ + 1;
    vertices_.for_each([&](const Cell& vertex) { flags_.push_back(inside(point(vertex))); });
  }

  CutCell measure() {
    CutCell cell;
    cell.inner = centre_;
    cell.centre_inside = inside_(centre_);
    const auto count = std::count(flags_.begin(), flags_.end(), true);
    if (count == 0 || count == vertices_.volume()) {
      cell.volume = count == 0 ? 0 : 1;
      cell.aperture.fill(cell.volume);
      return cell;
    }
    cell.volume = open_share(-1);
    for (int face = 0; face < 2 * dimension_; ++face) cell.aperture.at(face) = open_share(face);
    for (Facet& facet : facets_) {
      if (facet.area == 0) continue;
      for (int axis = 0; axis < 3; ++axis) facet.at[axis] /= facet.area, facet.normal[axis] /= facet.area;
      facet.distance = dot(facet.at, facet.normal);
      for (int axis = 0; axis < 3; ++axis) facet.at[axis] += centre_[axis];
      cell.rim.push_back(facet);
    }
    double nearest = std::numeric_limits<double>::infinity();
    vertices_.for_each([&](const Cell& vertex) {
      const Point arm = point(vertex) - centre_;
      if (!cell.centre_inside && is_inside(vertex) && dot(arm, arm) < nearest)
        std::tie(nearest, cell.inner) = std::pair(dot(arm, arm), point(vertex));
    });
    return cell;
  }

 private:
  using Vertices = std::vector<Cell>;

  [[nodiscard]] bool is_inside(const Cell& vertex) const { return flags_[vertices_.offset(vertex)]; }

  [[nodiscard]] Point point(const Cell& vertex) const {
    Point result{};
    for (int axis = 0; axis < 3; ++axis)
      result[axis] =
          low_[axis] + (high_[axis] - low_[axis]) * static_cast<double>(vertex[axis]) / static_cast<double>(divisions_);
    return result;
  }

  double crossing(const Cell& in, const Cell& out) {
    const auto [entry, is_new] = crossings_.try_emplace({vertices_.offset(in), vertices_.offset(out)});
    if (is_new) entry->second = find_crossing(inside_, point(in), point(out));
    return entry->second;
  }

  /// The share of a face, or with -1 of the cell, that is inside. Each order of the axes gives one simplex of a cube.
  double open_share(int face) {
    Box cubes;
    std::vector<int> axes;
    for (int axis = 0; axis < dimension_; ++axis) {
      const bool is_fixed = face >= 0 && axis == face / 2;
      cubes.low[axis] = is_fixed ? divisions_ * (face % 2) : 0;
      cubes.high[axis] = is_fixed ? cubes.low[axis] + 1 : divisions_;
      if (!is_fixed) axes.push_back(axis);
    }
    double sum = 0, simplices = 0;
    Vertices in, out;
    cubes.for_each([&](const Cell& corner) {
      do {
        in.clear();
        out.clear();
        Cell vertex = corner;
        for (std::size_t k = 0; k <= axes.size(); ++k) {
          if (k > 0) ++vertex[axes[k - 1]];
          (is_inside(vertex) ? in : out).push_back(vertex);
        }
        sum += simplex_share(in, out);
        ++simplices;
        if (face < 0 && !in.empty() && !out.empty()) add_facet(in, out);
      } while (std::next_permutation(axes.begin(), axes.end()));
    });
    return sum / simplices;
  }

  double simplex_share(const Vertices& in, const Vertices& out) {
    if (in.empty() || out.empty()) return in.empty() ? 0 : 1;
    double corner = 1;
    if (in.size() == 1) {
      for (const Cell& vertex : out) corner *= crossing(in[0], vertex);
      return corner;
    }
    if (out.size() == 1) {
      for (const Cell& vertex : in) corner *= 1 - crossing(vertex, out[0]);
      return 1 - corner;
    }
    const double ac = crossing(in[0], out[0]), ad = crossing(in[0], out[1]), bc = crossing(in[1], out[0]),
                 bd = crossing(in[1], out[1]);
    return ac * ad + ac * (1 - ad) * bd + (1 - ac) * bc * bd;  // a prism, as three tetrahedra
  }

  /// Facets that face the same way are merged, so that opposite walls in one cell stay apart.
  void add_facet(const Vertices& in, const Vertices& out) {
    std::vector<Point> corners;
    Point middle{};
    for (const Cell& from : in) {
      for (const Cell& to : out) {
        corners.push_back(between(point(from) - centre_, point(to) - centre_, crossing(from, to)));
        middle = between(middle, corners.back(), 1.0 / static_cast<double>(corners.size()));
      }
    }
    Point normal{1, 0, 0};  // its length is the area
    if (corners.size() == 2) normal = {corners[1][1] - corners[0][1], corners[0][0] - corners[1][0], 0};
    if (corners.size() == 3) normal = half_cross(corners[1] - corners[0], corners[2] - corners[0]);
    if (corners.size() == 4) normal = half_cross(corners[3] - corners[0], corners[2] - corners[1]);
    if (dot(normal, point(out[0]) - point(in[0])) < 0) normal = Point{} - normal;
    const auto axis =
        std::max_element(normal.begin(), normal.end(), [](double a, double b) { return std::abs(a) < std::abs(b); }) -
        normal.begin();
    Facet& facet = facets_.at(2 * axis + (normal[axis] > 0 ? 1 : 0));
    const double area = std::sqrt(dot(normal, normal));
    facet.area += area;
    for (int k = 0; k < 3; ++k) facet.at[k] += area * middle[k], facet.normal[k] += normal[k];
  }

  const Indicator& inside_;
  int dimension_;
  Index divisions_;
  Point low_, high_, centre_;
  Box vertices_;
  std::vector<bool> flags_;
  std::map<std::pair<Index, Index>, double> crossings_;
  std::array<Facet, 6> facets_{};
};

}  // namespace

double find_crossing(const Indicator& inside, const Point& from, const Point& to) {
  constexpr int halvings = 32;  // to 2e-10 of the segment
  double low = 0, high = 1;
  for (int halving = 0; halving < halvings; ++halving)
    (inside(between(from, to, 0.5 * (low + high))) ? low : high) = 0.5 * (low + high);
  return 0.5 * (low + high);
}

CutCell cut_cell(const Indicator& inside, int dimension, Point low, Point high) {
  shrink(low, high);
  return Lattice(inside, dimension, low, high).measure();
}

}  // namespace ecotone
