#pragma once

#include "space/sampler.hpp"

namespace ecotone {

/// A point that stands for a share of a box.
struct Piece {
  Point point;
  double share;
};

/// Cuts a box into pieces on each of which some formulas are smooth: along pixel edges, then by bisection
/// wherever interval arithmetic shows a jump or a narrow feature, and last along outlines.
class Quadrature {
 public:
  Quadrature(const Landscape& landscape, const Grid& grid, const Expressions& formulas);

  /// Whether one value at its centre can misrepresent any cell.
  [[nodiscard]] bool is_needed() const { return is_needed_; }
  /// The box may be flat, as a face or a link is. The list lasts until the next call.
  [[nodiscard]] const std::vector<Piece>& pieces(Point low, Point high) const;
  /// As `Sampler::set`.
  void set(int variable, double value) { watched_.set(variable, value); }

 private:
  struct Part {
    Point low, high;
    double share;
  };
  struct Watchlist;

  Quadrature(const Landscape& landscape, const Expressions& formulas, const Watchlist& watchlist);
  [[nodiscard]] bool is_resolved(Part part) const;
  void bisect(const Part& whole) const;
  void add_points(const Part& part, std::span<const double> nodes) const;

  Sampler rasters_, watched_;
  std::size_t jumps_;           ///< how many of the watched formulas are comparisons; narrow features follow them
  std::vector<double> ranges_;  ///< of the narrow features
  VariableSet axes_;            ///< the coordinates that they depend on
  bool is_needed_;
  mutable std::array<std::vector<double>, 3> edges_;
  mutable std::vector<Piece> pieces_;
};

/// Values of some formulas on a share of a cell.
struct WeightedValues {
  std::vector<double> values;
  double share = 0;
  Piece largest{};  ///< of the pieces that it stands for
};

/// Merges entries whose values differ by less than 1/levels of their spread, which keeps each mean exact and bounds
/// the length of the list.
std::vector<WeightedValues> merge_similar(const std::vector<WeightedValues>& entries, int levels);

}  // namespace ecotone
