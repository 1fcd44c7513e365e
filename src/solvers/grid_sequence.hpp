#pragma once

#include "solvers/grid_plan.hpp"
#include "space/problem.hpp"
#include "space/region.hpp"

namespace ecotone {

/// The problem on each grid of a plan, and on the experiment's own, which says what the patches are. Collective.
class GridSequence {
 public:
  struct Level {
    std::unique_ptr<Problem> problem;  ///< none on a grid that the plan leaves out
    std::vector<Region> regions;
    std::vector<int> matches;  ///< for each patch, its region here, or -1 if this grid loses, joins or divides it

    [[nodiscard]] const Region* patch(std::size_t number) const {
      return matches[number] < 0 ? nullptr : &regions[matches[number]];
    }
  };

  GridSequence(const Team& team, const Specification& specification, GridPlan plan);

  /// Those to solve on: the plan's, and then the experiment's own if it is another and is not too large.
  [[nodiscard]] std::span<const Level> levels() const { return std::span(levels_).first(solved_); }
  [[nodiscard]] const Level& finest() const { return levels_[GridPlan::finest]; }
  [[nodiscard]] const Level& own() const { return levels_[own_]; }
  [[nodiscard]] const GridPlan& plan() const { return plan_; }
  [[nodiscard]] std::size_t own_index() const { return own_; }
  [[nodiscard]] std::size_t patches() const { return own().regions.size(); }

  /// From one value for each of `levels`.
  [[nodiscard]] Estimate estimate(std::span<const double> values, double noise) const;
  /// Whether the finest grid shows a gap across a patch that the experiment's own grid misses.
  [[nodiscard]] bool divides(std::size_t patch) const { return divided_[patch]; }
  /// Whether the finest grid shows a patch going on beyond the mask that it was cut out with.
  [[nodiscard]] bool is_severed(std::size_t patch) const;
  /// Whether the finest grid is as fine as the experiment's, or gives a patch nearly the same area.
  [[nodiscard]] bool resolves(std::size_t patch) const;
  /// The same for every patch, and for the length of the rim, which shows slits and small holes.
  [[nodiscard]] bool resolves_outline() const;

 private:
  [[nodiscard]] bool is_coarser_than_own(std::size_t level) const;

  GridPlan plan_;
  std::vector<Level> levels_;
  std::vector<bool> divided_;
  std::size_t own_, solved_;
};

}  // namespace ecotone
