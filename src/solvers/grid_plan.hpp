#pragma once

#include "experiment/specification.hpp"
#include "solvers/extrapolation.hpp"
#include "space/coefficient.hpp"

namespace ecotone {

enum class Effort {
  scalar,  ///< equations for one species, which multigrid solves at any size
  coupled  ///< several species at once, by factorisation, which bounds the size
};

/// The grids that a value is found on: three nested ones near the experiment's own, coarsest first, and then
/// others that only check them, if something jumps within cells. A small grid is refined for this, and a large one
/// coarsened.
class GridPlan {
 public:
  static constexpr std::size_t finest = 2;

  GridPlan(const Specification& specification, Effort effort);

  /// The same with every grid twice as fine; none if that would take too long.
  [[nodiscard]] std::optional<GridPlan> refined(const Specification& specification) const;

  [[nodiscard]] const std::vector<Grid>& grids() const { return grids_; }
  [[nodiscard]] Effort effort() const { return effort_; }
  [[nodiscard]] Conductance conductance(std::size_t level) const {
    return bounds_conductance_ && level + 1 == grids_.size() ? Conductance::upper_bound : Conductance::along_link;
  }
  /// Whether the checking grids are there for the habitat's outline alone.
  [[nodiscard]] bool checks_outline_only() const { return checks_outline_only_; }
  /// From one value for each grid.
  [[nodiscard]] Estimate estimate(std::span<const double> values, double noise) const;

 private:
  void lay_out(const Specification& specification, const Cell& coarsest);

  Effort effort_;
  std::vector<Grid> grids_;
  Regularity regularity_ = Regularity::smooth;
  bool bounds_conductance_ = false, checks_outline_only_ = false;
};

/// Whether a direct solve for several species is affordable on this grid.
bool can_factorise(const Grid& grid);

/// About how many bytes a cell an eigenvalue takes, with its multigrid hierarchy.
inline constexpr double analysis_bytes_per_cell = 900;

}  // namespace ecotone
