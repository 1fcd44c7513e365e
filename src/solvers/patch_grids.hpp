#pragma once

#include "solvers/grid_sequence.hpp"
#include "space/patch_sites.hpp"

namespace ecotone {

/// One patch of an experiment, cut out and laid on grids of its own. A habitat that gains nothing from that stays
/// whole. All members are collective.
class PatchGrids {
 public:
  PatchGrids(const Team& team, const Specification& whole, const PatchSite& site, bool is_only_patch);
  PatchGrids(const PatchGrids&) = delete;
  PatchGrids& operator=(const PatchGrids&) = delete;

  [[nodiscard]] const Specification& specification() const { return part_; }
  /// Widened, if a finer grid showed that the patch goes on beyond it.
  [[nodiscard]] const PatchSite& site() const { return site_; }
  [[nodiscard]] const GridSequence& grids() const { return *grids_; }
  /// Which of the sequence's patches this is. There are others only where a corridor leads towards them.
  [[nodiscard]] std::size_t number() const { return number_; }
  /// The whole grid's cell at which the grids here start.
  [[nodiscard]] const Cell& corner() const { return site_.window.low; }
  /// Makes every grid twice as fine, unless that would take too long.
  bool refine();

  /// The patch as a habitat of one or more patches on a better grid: one that follows its pixels, where the
  /// experiment's own cuts across them, or else the finest, where that divides it.
  struct Parts {
    Specification specification;
    std::vector<PatchSite> sites;
  };
  /// None if there is no better grid, or if finer and finer ones have divided it too often.
  [[nodiscard]] std::optional<Parts> parts(int earlier_divisions) const;

 private:
  void lay_out(const GridPlan& plan);
  [[nodiscard]] std::optional<Grid> grid_on_pixels() const;

  Team team_;
  Grid whole_grid_;
  PatchSite site_;
  Specification part_;
  std::optional<GridSequence> grids_;
  std::size_t number_ = 0;
};

}  // namespace ecotone
