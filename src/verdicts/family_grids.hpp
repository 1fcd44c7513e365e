#pragma once

#include "solvers/grid_plan.hpp"
#include "system/system.hpp"
#include "verdicts/threshold.hpp"

namespace ecotone {

/// A probe on one grid of a plan.
using LevelProbe = std::function<Sample(double value, std::size_t level)>;

/// The values of the key to scan.
std::vector<double> scan_values(const Family& family, int dimension);

/// A family of experiments on the grids of one plan, whose numbers of cells stay the same as the key varies.
/// All members are collective.
class FamilyGrids {
 public:
  /// One value of the key on one grid.
  struct Member {
    Member(const FamilyGrids& grids, double value, std::size_t level);
    [[nodiscard]] System patch(std::size_t number) { return System(problem).restricted(patches[number]); }

    Specification specification;
    Problem problem;
    std::vector<Region> patches;  ///< of a family on one patch, that alone
  };

  FamilyGrids(const Family& family, Effort effort);

  [[nodiscard]] const Family& family() const { return family_; }
  [[nodiscard]] const GridPlan& plan() const { return plan_; }
  [[nodiscard]] bool is_line() const { return plan_.grids()[0].dimension == 1; }
  [[nodiscard]] std::vector<double> points() const { return scan_values(family_, plan_.grids()[0].dimension); }
  /// The relative tolerance of a search: `finest`, unless the grids' own error is sure to be far greater.
  [[nodiscard]] double tolerance(double finest) const;

  /// Finds a crossing of one grid on the others, and extrapolates its place. If the finest has none, it adds a note.
  std::optional<Estimate> locate(const LevelProbe& probe, const Crossing& crossing, std::size_t found_on,
                                 double tolerance, Words& notes) const;

 private:
  const Family& family_;
  GridPlan plan_;
  bool is_mapped_ = false;  ///< whether a file draws a shape in the plane or in space
};

}  // namespace ecotone
