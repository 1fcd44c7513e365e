#pragma once

#include <functional>
#include <vector>

#include "raster/box.hpp"

namespace ecotone {

using Indicator = std::function<bool(const Point&)>;

/// A piece of the habitat's rim within a cell.
struct Facet {
  double area = 0;
  Point at{}, normal{};  ///< the normal points out of the habitat
  double distance = 0;   ///< from the cell's centre, along the normal
};

/// The part of a cell that lies in the habitat.
struct CutCell {
  double volume = 0;                 ///< as a share of the cell
  std::array<double, 6> aperture{};  ///< the open share of each face
  Point inner{};                     ///< a point of the habitat: the centre if that is one
  bool centre_inside = false;
  std::vector<Facet> rim;
};

/// Splits the cell into small simplices, and finds where the rim crosses their edges. Needs only a yes or no at each
/// point, so any formula and any raster will do.
CutCell cut_cell(const Indicator& inside, int dimension, Point low, Point high);

/// How far along the segment from a point inside to one outside the rim lies.
double find_crossing(const Indicator& inside, const Point& from, const Point& to);

inline Point between(const Point& from, const Point& to, double share) {
  return {from[0] + share * (to[0] - from[0]), from[1] + share * (to[1] - from[1]),
          from[2] + share * (to[2] - from[2])};
}
inline Point operator-(const Point& a, const Point& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
inline double dot(const Point& a, const Point& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

}  // namespace ecotone
