#include "solvers/patch_grids.hpp"

#include "space/pixels.hpp"

namespace ecotone {
namespace {

/// In cells. Most of what a grid misses is the tip of a cusp, which this holds.
constexpr Index first_margin = 4;

bool gains_from_isolation(const Specification& whole, const PatchSite& site, bool is_only_patch) {
  const Grid& grid = whole.domain.grid;
  if (!is_only_patch) return true;
  return !whole.domain.mask && (is_drawn_in_cells(whole, grid) && static_cast<double>(site.cells) < grid.count());
}

}  // namespace

PatchGrids::PatchGrids(const Team& team, const Specification& whole, const PatchSite& site, bool is_only_patch)
    : team_(team), site_(site) {
  const bool is_isolated = gains_from_isolation(whole, site, is_only_patch);
  if (!is_isolated) site_.window = whole.domain.grid.all();
  for (Index margin = first_margin;; margin *= first_margin) {
    grids_.reset();
    part_ = is_isolated ? isolated(whole, site_) : whole;
    lay_out(GridPlan(part_, Effort::scalar));
    if (!is_isolated || is_drawn_in_cells(whole, whole.domain.grid) || !grids_->is_severed(number_)) return;
    site_ = widened(site, whole.domain, margin);
  }
}

void PatchGrids::lay_out(const GridPlan& plan) {
  grids_.reset();
  grids_.emplace(team_, part_, plan);
  if (grids_->patches() > 1) number_ = std::max(regions_at(grids_->own().regions, {site_.anchor})[0], 0);
}

std::optional<PatchGrids::Parts> PatchGrids::parts(int earlier_divisions) const {
  constexpr int most_divisions = 3;
  if (!grids_->divides(number_) || earlier_divisions >= most_divisions) return {};
  Parts found{part_, {}};
  found.specification.domain.grid = grids_->finest().problem->grid();
  for (PatchSite& site : survey_patches(team_, found.specification)) {
    if (regions_at(grids_->own().regions, {site.anchor})[0] == static_cast<int>(number_))
      found.sites.push_back(std::move(site));
  }
  if (found.sites.size() < 2) return {};
  return found;
}

bool PatchGrids::refine() {
  const std::optional<GridPlan> finer = grids_->plan().refined(part_);
  if (finer) lay_out(*finer);
  return finer.has_value();
}

}  // namespace ecotone
