#include "solvers/patch_grids.hpp"

#include <bit>
#include <cmath>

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
    : team_(team), whole_grid_(whole.domain.grid), site_(site) {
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

/// Cells across pixels join those that touch at a corner, however fine they are. This grid is as fine as the
/// experiment's. There is none if it would cost more than the plan's, or if a wall of the domain crosses pixels.
std::optional<Grid> PatchGrids::grid_on_pixels() const {
  constexpr double always_affordable = 5000, rounding = 1e-6;  // in pixels
  Grid grid = part_.domain.grid;
  const VariableSet shape = part_.domain.inside ? part_.domain.inside->value.variables() : 0;
  const bool fills_box = site_.area > (1 - rounding) * whole_grid_.count() * whole_grid_.cell_volume();
  if (shape == 0 || (shape & ~pixel_variables(part_)) != 0 || fills_box || is_drawn_in_cells(part_, grid)) return {};
  const Grid& pixels = part_.rasters[std::countr_zero(shape) - variable::first_raster].grid;
  if (pixels.dimension != grid.dimension ||
      site_.area / pixels.cell_volume() >
          std::max(always_affordable, cells_on(part_, grids_->finest().problem->grid())))
    return {};
  for (int axis = 0; axis < grid.dimension; ++axis) {
    const double pixel = pixels.spacing(axis), low = (grid.origin[axis] - pixels.origin[axis]) / pixel,
                 high = low + grid.size[axis] / pixel;
    const double first = std::floor(low + rounding), end = std::ceil(high - rounding);
    if ((site_.window.low[axis] == 0 && low - first > rounding) ||
        (site_.window.high[axis] == whole_grid_.cells[axis] && end - high > rounding))
      return {};
    grid.cells[axis] = std::lround((end - first) * std::ceil(pixel / grid.spacing(axis) - rounding));
    grid.origin[axis] = pixels.origin[axis] + first * pixel;
    grid.size[axis] = (end - first) * pixel;
  }
  return is_drawn_in_cells(part_, grid) ? std::optional(grid) : std::nullopt;
}

std::optional<PatchGrids::Parts> PatchGrids::parts(int earlier_divisions) const {
  constexpr int most_divisions = 3;
  const std::optional<Grid> on_pixels = grid_on_pixels();
  if (!(on_pixels || grids_->divides(number_)) || earlier_divisions >= most_divisions) return {};
  Parts found{part_, {}};
  found.specification.domain.grid = on_pixels.value_or(grids_->finest().problem->grid());
  for (PatchSite& site : survey_patches(team_, found.specification)) {
    if (regions_at(grids_->own().regions, {site.anchor})[0] == static_cast<int>(number_))
      found.sites.push_back(std::move(site));
  }
  if (found.sites.size() < (on_pixels ? 1 : 2)) return {};
  return found;
}

bool PatchGrids::refine() {
  const std::optional<GridPlan> finer = grids_->plan().refined(part_);
  if (finer) lay_out(*finer);
  return finer.has_value();
}

}  // namespace ecotone
