// A cell holds one density. Cut cells keep the area and rim of anything, but not its shape within a cell, nor a gap.
#include <fmt/core.h>

#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "formula/program.hpp"
#include "raster/outlines.hpp"
#include "text/words.hpp"

namespace ecotone {
namespace {

using Inside = std::function<bool(const Vertex&)>;
using Bucket = std::array<Index, 2>;

/// How far beside an edge the habitat is probed, in units of rounding.
constexpr double probe_distance = 100;
/// The cosine of 10 degrees. The walls of a wider notch are a corner, which no cell size resolves.
constexpr double parallel_walls = 0.985;

Vertex operator-(const Vertex& a, const Vertex& b) { return {a[0] - b[0], a[1] - b[1]}; }
double cross(const Vertex& a, const Vertex& b) { return a[0] * b[1] - a[1] * b[0]; }

Vertex direction(const Segment& edge) {
  const double length = distance(edge.from, edge.to);
  return {(edge.to[0] - edge.from[0]) / length, (edge.to[1] - edge.from[1]) / length};
}

/// A point moved along a direction, and to the right of it.
Vertex moved(const Vertex& point, const Vertex& heading, double forward, double right) {
  return {point[0] + forward * heading[0] + right * heading[1], point[1] + forward * heading[1] - right * heading[0]};
}

/// The same point whichever comes first. None for edges that only share an end.
std::optional<Vertex> crossing(const Segment& one, const Segment& other) {
  const Segment &a = std::min(one, other), &b = std::max(one, other);
  if (a.from == b.from || a.from == b.to || a.to == b.from || a.to == b.to) return {};
  const double turn = cross(a.to - a.from, b.to - b.from);
  const double on_a = cross(b.from - a.from, b.to - b.from) / turn, on_b = cross(b.from - a.from, a.to - a.from) / turn;
  if (!(on_a >= 0 && on_a <= 1 && on_b >= 0 && on_b <= 1)) return {};
  if (on_b == 0 || on_b == 1) return on_b == 0 ? b.from : b.to;
  return on_a == 1 ? a.to : a.at(on_a);
}

/// The stretches of the outlines that bound the habitat, with it on their left. None is longer than `longest`.
std::vector<Segment> trace_rim(const std::vector<const Polygons*>& maps, const Inside& inside, const Rectangle& domain,
                               double longest) {
  std::vector<Segment> edges, near, rim;
  for (const Polygons* map : maps) map->edges_in(domain, edges);
  std::ranges::sort(edges);
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  const double aside = probe_distance * domain.rounding();
  for (const Segment& edge : edges) {
    const auto count = static_cast<Index>(std::ceil(distance(edge.from, edge.to) / longest));
    const auto stop = [&](Index k) {
      return k == count ? edge.to : edge.at(static_cast<double>(k) / static_cast<double>(count));
    };
    for (Index k = 0; k < count; ++k) {
      if (!domain.meets({stop(k), stop(k + 1)})) continue;
      Ring stops{stop(k), stop(k + 1)};
      Rectangle around{stops[0], stops[0]};
      around.include(stops[1]);
      around = around.grown(domain.rounding());
      near.clear();
      for (const Polygons* map : maps) map->edges_in(around, near);
      for (const Segment& other : near) {
        if (const auto point = crossing(edge, other); point && around.contains(*point)) stops.push_back(*point);
      }
      std::ranges::sort(stops, {}, [&](const Vertex& point) { return edge.nearest(point); });
      for (std::size_t end = 1; end < stops.size(); ++end) {
        const Segment piece{stops[end - 1], stops[end]};
        if (piece.from == piece.to) continue;
        const bool left = inside(moved(piece.at(0.5), direction(edge), 0, -aside));
        if (left != inside(moved(piece.at(0.5), direction(edge), 0, aside)))
          rim.push_back(left ? piece : Segment{piece.to, piece.from});
      }
    }
  }
  return rim;
}

/// Things of one kind that the grid cannot resolve, and the narrowest of them.
struct Findings {
  std::size_t count = 0;
  double width = HUGE_VAL;
  Vertex place{};

  void add(double its_width, const Vertex& its_place) {
    ++count;
    if (its_width < width) std::tie(width, place) = std::pair(its_width, its_place);
  }
};

/// A connected piece of the rim.
struct Loop {
  double area = 0, length = 0;  ///< a hole's area is negative
  Rectangle extent = Rectangle::empty();
  bool is_open = false;  ///< it ends at the domain's face, or at a rim that is no outline

  /// The shorter side of a rectangle with its area and perimeter.
  [[nodiscard]] double width() const {
    const double half = length / 4, size = std::abs(area);
    return half * half > size ? size / (half + std::sqrt(half * half - size)) : std::sqrt(size);
  }
};

class Survey {
 public:
  /// `reach` is a cell's diagonal: the farthest apart that two things in one cell can be.
  Survey(std::vector<Segment> rim, const Inside& inside, double reach)
      : rim_(std::move(rim)), inside_(inside), reach_(reach) {
    join_loops();
    for (const auto& [name, loop] : loops_) {
      if (is_narrow(loop))
        (loop.area > 0 ? parts : holes).add(loop.width(), Segment{loop.extent.low, loop.extent.high}.at(0.5));
    }
    find_gaps();
  }

  Findings parts, holes, gaps, contacts;

 private:
  [[nodiscard]] bool is_narrow(const Loop& loop) const { return !loop.is_open && loop.width() < reach_; }

  std::size_t loop_of(std::size_t piece) {
    while (parents_[piece] != piece) piece = parents_[piece] = parents_[parents_[piece]];
    return piece;
  }

  void join_loops() {
    parents_.resize(rim_.size());
    std::iota(parents_.begin(), parents_.end(), 0);
    std::vector<std::pair<Vertex, std::size_t>> ends;
    for (std::size_t k = 0; k < rim_.size(); ++k) ends.insert(ends.end(), {{rim_[k].from, k}, {rim_[k].to, k}});
    std::ranges::sort(ends);
    std::vector<std::size_t> loose;
    for (std::size_t first = 0, end = 0; first < ends.size(); first = end) {
      for (; end < ends.size() && ends[end].first == ends[first].first; ++end) {
        const std::size_t root = loop_of(ends[first].second);
        parents_[loop_of(ends[end].second)] = root;
      }
      if ((end - first) % 2 == 1) {
        loose.push_back(ends[first].second);
      } else if (end - first > 2) {
        contacts.add(0, ends[first].first);
      }
    }
    for (std::size_t k = 0; k < rim_.size(); ++k) {
      Loop& loop = loops_[loop_of(k)];
      const Vertex& origin = rim_[loop_of(k)].from;
      loop.area += cross(rim_[k].from - origin, rim_[k].to - origin) / 2;
      loop.length += distance(rim_[k].from, rim_[k].to);
      loop.extent.include(rim_[k].from);
    }
    for (const std::size_t piece : loose) loops_[loop_of(piece)].is_open = true;
  }

  static Bucket bucket(const Vertex& point, double size) {
    return {static_cast<Index>(std::floor(point[0] / size)), static_cast<Index>(std::floor(point[1] / size))};
  }

  /// Whether the way between two stretches of one loop crosses an inlet with parallel walls, longer than a cell.
  [[nodiscard]] bool is_inlet(const Segment& wall, const Segment& other, const Segment& way) const {
    const Vertex heading = direction(wall), back = direction(other);
    const double width = distance(way.from, way.to);
    if (heading[0] * back[0] + heading[1] * back[1] > -parallel_walls) return false;
    return std::ranges::any_of(std::array{-1.0, 1.0}, [&](double side) {
      return std::ranges::all_of(std::array{0.0, 0.5, 1.0}, [&](double share) {
        const auto is_habitat = [&](double right) {
          return inside_(moved(way.at(0.5), heading, side * share * reach_, right));
        };
        return !is_habitat(0) && is_habitat(-width) && is_habitat(width);
      });
    });
  }

  /// Where the vertices are much denser than the cells, one piece stands for those around it.
  std::vector<std::size_t> thinned_pieces() {
    constexpr double pieces_per_reach = 8;
    const double spacing = reach_ / pieces_per_reach;
    std::set<std::pair<Bucket, std::size_t>> taken;
    std::vector<std::size_t> pieces;
    for (std::size_t k = 0; k < rim_.size(); ++k) {
      if (distance(rim_[k].from, rim_[k].to) > spacing ||
          taken.emplace(bucket(rim_[k].from, spacing), loop_of(k)).second)
        pieces.push_back(k);
    }
    return pieces;
  }

  void find_gaps() {
    const std::vector<std::size_t> pieces = thinned_pieces();
    std::map<Bucket, std::vector<std::size_t>> buckets;  // a piece within reach of a point starts within two reaches
    for (const std::size_t k : pieces) buckets[bucket(rim_[k].from, 2 * reach_)].push_back(k);
    std::map<std::pair<std::size_t, std::size_t>, Findings> between_loops;
    for (const std::size_t k : pieces) {
      const Vertex& point = rim_[k].from;
      const std::size_t own = loop_of(k);
      const bool may_have_inlets = !is_narrow(loops_[own]);
      const auto measure = [&](std::size_t other) {
        const Segment way{point, rim_[other].at(rim_[other].nearest(point))};
        const double width = distance(way.from, way.to);
        if (width >= reach_ || width == 0) return;
        const std::size_t theirs = loop_of(other);
        if (theirs == own ? may_have_inlets && is_inlet(rim_[k], rim_[other], way) : !inside_(way.at(0.5)))
          between_loops[std::minmax(own, theirs)].add(width, way.at(0.5));
      };
      const Bucket home = bucket(point, 2 * reach_);
      Box{{home[0] - 1, home[1] - 1, 0}, {home[0] + 2, home[1] + 2, 1}}.for_each([&](const Cell& near) {
        if (const auto found = buckets.find({near[0], near[1]}); found != buckets.end())
          std::ranges::for_each(found->second, measure);
      });
    }
    for (const auto& [loops, gap] : between_loops) gaps.add(gap.width, gap.place);
  }

  std::vector<Segment> rim_;
  const Inside& inside_;
  double reach_;
  std::vector<std::size_t> parents_;  ///< of a union-find on the pieces
  std::map<std::size_t, Loop> loops_;
};

/// Rounded down to two digits.
double cell_size_for(double width) {
  const double size = width / std::sqrt(2.0), unit = std::pow(10, std::floor(std::log10(size)) - 1);
  return std::floor(size / unit) * unit;
}

void warn(const std::string& files, const std::vector<const Polygons*>& maps, const Inside& inside, const Grid& grid,
          const MapFrame& frame, Words& warnings) {
  const double reach = std::hypot(grid.spacing(0), grid.spacing(1));
  const Rectangle domain{in_plane(grid.origin), in_plane(grid.point(grid.cells, 0))};
  const Survey survey(trace_rim(maps, inside, domain, reach), inside, reach);
  const auto where = [&](const Findings& found) {
    return describe_place(in_plane(frame.to_map({found.place[0], found.place[1], 0})));
  };
  const auto report = [&](const Findings& found, const char* kind, const char* consequence) {
    if (found.count == 0) return;
    warnings.push_back(fmt::format(
        "{}: {} {}{} too narrow for cells of {:.4g}, so {}; the narrowest is {:.3g} wide, at {}, and a cell_size of "
        "{:.6g} would resolve it",
        files, found.count, kind, found.count == 1 ? " is" : "s are", std::max(grid.spacing(0), grid.spacing(1)),
        consequence, found.width, where(found), cell_size_for(found.width)));
  };
  report(survey.parts, "part", "the grid keeps the area there but not the shape");
  report(survey.holes, "hole", "a lethal edge may miss some or all of the rim there");
  report(survey.gaps, "gap", "the habitat on the two sides may be joined");
  if (survey.contacts.count > 0) {
    warnings.push_back(fmt::format(
        "{}: outlines touch at a single point in {} place{}, such as {}; a cell that holds such a point joins "
        "the habitat on its two sides, whatever the cell_size",
        files, survey.contacts.count, survey.contacts.count == 1 ? "" : "s", where(survey.contacts)));
  }
}

}  // namespace

/// Pixels are not read here. Where they help to shape the habitat, each file of outlines is judged alone.
void warn_of_unresolved_outlines(const Expression& inside, const std::vector<Raster>& maps, const Grid& grid,
                                 const MapFrame& frame, Words& warnings) {
  std::vector<int> used;
  bool is_judged_whole = !inside.uses(variable::only(variable::x + 2));
  for (int k = 0; k < std::ssize(maps); ++k) {
    if (!inside.uses(variable::only(variable::first_raster + k))) continue;
    if (maps[k].polygons) used.push_back(k);
    is_judged_whole = is_judged_whole && maps[k].polygons;
  }
  const auto value = [&](int k, const Vertex& point) {
    const double found = maps[k].polygons->at(point);
    return std::isnan(found) ? maps[k].fill.value_or(found) : found;
  };
  Words files;
  std::vector<const Polygons*> outlines;
  for (const int k : used) {
    files.push_back(maps[k].path.string());
    outlines.push_back(maps[k].polygons.get());
    const auto is_covered = [&](const Vertex& point) { return is_true(value(k, point)); };
    if (!is_judged_whole) warn(files.back(), {outlines.back()}, is_covered, grid, frame, warnings);
  }
  if (!is_judged_whole || used.empty()) return;
  const Program shape(Expressions{inside});
  Variables<double> variables{};
  const auto is_habitat = [&](const Vertex& point) {
    std::ranges::copy(point, variables.begin() + variable::x);
    for (const int k : used) variables[variable::first_raster + k] = value(k, point);
    return is_true(shape.evaluate(variables)[0]);
  };
  warn(join(files, " and "), outlines, is_habitat, grid, frame, warnings);
}

}  // namespace ecotone
