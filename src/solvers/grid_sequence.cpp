#include "solvers/grid_sequence.hpp"

namespace ecotone {
namespace {

/// Cut cells give an outline that they resolve far more closely than this.
constexpr double outline_tolerance = 0.05;
/// Rounding the coarsest grid to whole cells can leave the finest this much short of the experiment's.
constexpr Index cells_lost_to_rounding = 2;

double rim_length(const Habitat& habitat) {
  double length = 0;
  habitat.for_each_cell([&](const Cell& cell, Index) {
    if (habitat.is_plain(cell)) return;
    for (const Facet& facet : habitat.rim(cell)) length += facet.area;
  });
  return habitat.partition().team().sum(length);
}

/// Whether the rim runs along the cells' faces, so that no corner is clipped.
bool follows_faces(const Habitat& habitat) {
  bool cuts_a_cell = false;
  habitat.for_each_cell([&](const Cell& cell, Index) { cuts_a_cell = cuts_a_cell || !habitat.is_whole(cell); });
  return !habitat.partition().team().any(cuts_a_cell);
}

bool is_close(double value, double reference) { return std::abs(value - reference) <= outline_tolerance * reference; }

void forget_joined_patches(std::vector<int>& matches, std::size_t regions) {
  std::vector<int> patches_within(regions);
  for (const int region : matches) {
    if (region >= 0) ++patches_within[region];
  }
  std::ranges::replace_if(
      matches, [&](int region) { return region >= 0 && patches_within[region] > 1; }, -1);
}

std::vector<Point> anchors_of(const std::vector<Region>& regions) {
  std::vector<Point> anchors;
  anchors.reserve(regions.size());
  for (const Region& region : regions) anchors.push_back(region.anchor);
  return anchors;
}

/// Which patches hold a second region of a finer grid.
std::vector<bool> divided_patches(const std::vector<Region>& patches, const GridSequence::Level& finer) {
  constexpr double sliver_share = 0.01;  // smaller pieces break off any cusp as the grid is refined
  std::vector<bool> divided(patches.size());
  const std::vector<int> owners = regions_at(patches, anchors_of(finer.regions));
  for (int region = 0; region < std::ssize(owners); ++region) {
    const int patch = owners[region];
    if (patch >= 0 && finer.matches[patch] != region && finer.regions[region].area > sliver_share * patches[patch].area)
      divided[patch] = true;
  }
  return divided;
}

}  // namespace

GridSequence::GridSequence(const Team& team, const Specification& specification, GridPlan plan)
    : plan_(std::move(plan)) {
  const Grid& own_grid = specification.domain.grid;
  std::vector<Grid> grids = plan_.grids();
  own_ =
      std::ranges::find(grids.begin() + static_cast<Index>(plan_.first()), grids.end(), own_grid.cells, &Grid::cells) -
      grids.begin();
  solved_ = grids.size();
  if (own_ == grids.size()) {
    grids.push_back(own_grid);
    if (plan_.effort() == Effort::scalar || can_factorise(own_grid)) ++solved_;
  }
  require_memory(team, specification.domain,
                 analysis_bytes_per_cell * std::max(cells_on(specification, grids[GridPlan::finest]),
                                                    cells_on(specification, grids[solved_ - 1])));

  levels_.resize(grids.size());
  const auto build = [&](std::size_t level) {
    levels_[level].problem =
        std::make_unique<Problem>(team, specification, grids[level], level == own_,
                                  level == own_ ? Conductance::along_link : plan_.conductance(level));
    levels_[level].regions = find_patches(levels_[level].problem->habitat());
  };
  build(own_);  // first, so that a fault in the input is reported at one of the user's own cells
  const std::vector<Point> anchors = anchors_of(own().regions);
  for (std::size_t k = 0; k < grids.size(); ++k) {
    if (k != own_ && k >= plan_.first()) build(k);
    Level& level = levels_[k];
    level.matches = level.regions.empty() ? std::vector(anchors.size(), -1) : regions_at(level.regions, anchors);
    if (k > GridPlan::finest && k != own_ && plan_.checks_outline_only() && follows_faces(finest().problem->habitat()))
      std::ranges::fill(level.matches, -1);
    if (level.problem && is_coarser_than_own(k)) forget_joined_patches(level.matches, level.regions.size());
  }
  const bool is_finer = finest().problem->grid().count() > own_grid.count();
  divided_ = is_finer ? divided_patches(own().regions, finest()) : std::vector<bool>(patches());
  for (std::size_t patch = 0; patch < patches(); ++patch) {
    if (divided_[patch]) levels_[GridPlan::finest].matches[patch] = -1;
  }
}

bool GridSequence::is_coarser_than_own(std::size_t level) const {
  const Cell &cells = levels_[level].problem->grid().cells, &wanted = own().problem->grid().cells;
  return !std::ranges::equal(cells, wanted, [](Index has, Index want) { return has + cells_lost_to_rounding >= want; });
}

Estimate GridSequence::estimate(std::span<const double> values, double noise) const {
  Estimate result = plan_.estimate(values, noise);
  result.grid = own_ < solved_ ? values[own_] : std::nan("");
  if (std::isnan(result.value)) result.value = result.grid;
  return result;
}

bool GridSequence::is_severed(std::size_t patch) const {
  const Region* region = finest().patch(patch);
  if (region == nullptr) return false;
  const Habitat& habitat = *region->habitat;
  bool found = false;
  region->for_each([&](const Cell& cell, Index, Index) {
    for (int face = 0; face < 2 * habitat.partition().grid().dimension && !found; ++face)
      found = !habitat.is_active(across(cell, face)) && habitat.is_severed(cell, face);
  });
  return region->team().any(found);
}

bool GridSequence::resolves(std::size_t patch) const {
  const Region* region = finest().patch(patch);
  return !is_coarser_than_own(GridPlan::finest) ||
         (region != nullptr && is_close(region->area, own().regions[patch].area));
}

bool GridSequence::resolves_outline() const {
  if (!is_coarser_than_own(GridPlan::finest)) return true;
  for (std::size_t patch = 0; patch < patches(); ++patch) {
    if (!resolves(patch)) return false;
  }
  return is_close(rim_length(finest().problem->habitat()), rim_length(own().problem->habitat()));
}

}  // namespace ecotone
