#include "space/patch_sites.hpp"

#include <algorithm>

#include "space/patch_mask.hpp"
#include "space/pixels.hpp"
#include "space/problem.hpp"

namespace ecotone {
namespace {

/// The habitat's states, the patches' labels and a raster.
constexpr double survey_bytes_per_cell = 100;

/// A window is made of blocks of so many cells, so that the coarser grids on it are those of the whole domain.
constexpr Index once_halved = 2, twice_halved = 4;

/// What a rank tells the others of one row of cells.
enum Column { patch_number, is_fringe, first_x, first_y, first_z, length, columns };

void append_row(std::size_t patch, bool fringe, const Cell& first, Index cells, std::vector<double>& table) {
  for (const Index value : {static_cast<Index>(patch), Index{fringe ? 1 : 0}, first[0], first[1], first[2], cells})
    table.push_back(static_cast<double>(value));
}

Box around(const Cell& cell, int dimension) {
  Box box{cell, {cell[0] + 1, cell[1] + 1, cell[2] + 1}};
  for (int axis = 0; axis < dimension; ++axis) --box.low[axis], ++box.high[axis];
  return box;
}

std::vector<double> own_rows(const Habitat& habitat, const std::vector<Region>& regions, bool has_curved_rim) {
  const Partition& partition = habitat.partition();
  std::vector<double> table;
  for (std::size_t patch = 0; patch < regions.size(); ++patch) {
    for (const Span& span : regions[patch].spans) append_row(patch, false, span.start, span.length, table);
    if (!has_curved_rim) continue;
    std::vector<Cell> fringe;
    regions[patch].for_each([&](const Cell& cell, Index, Index) {
      if (habitat.is_plain(cell)) return;
      around(cell, partition.grid().dimension).for_each([&](const Cell& other) {
        if (habitat.is_in_grid(other) && !habitat.is_active(other)) fringe.push_back(partition.wrapped(other));
      });
    });
    std::ranges::sort(fringe);
    fringe.erase(std::unique(fringe.begin(), fringe.end()), fringe.end());
    for (const Cell& cell : fringe) append_row(patch, true, cell, 1, table);
  }
  return table;
}

/// Its corners are multiples of `unit`. A patch that comes near a periodic face may go on at the other, so it keeps
/// that whole axis.
Box window_of(const PatchSite& site, const Domain& domain, Index unit) {
  Box window = site.rows.at(0);
  for (const auto* boxes : {&site.rows, &site.fringe}) {
    for (const Box& box : *boxes) {
      for (int axis = 0; axis < 3; ++axis) {
        window.low[axis] = std::min(window.low[axis], box.low[axis]);
        window.high[axis] = std::max(window.high[axis], box.high[axis]);
      }
    }
  }
  for (int axis = 0; axis < domain.grid.dimension; ++axis) {
    const Index cells = domain.grid.cells[axis];
    Index &low = window.low[axis], &high = window.high[axis];
    low = std::max<Index>(low - 1, 0) / unit * unit;
    high = std::min((high + unit) / unit * unit, cells);
    if (domain.periodic.at(axis) && (low == 0 || high == cells)) std::tie(low, high) = std::pair(0, cells);
  }
  return window;
}

}  // namespace

Specification shape_alone(Specification specification) {
  specification.species.clear();
  specification.kinetics.parameters.clear();
  return specification;
}

PatchSite widened(PatchSite site, const Domain& domain, Index margin) {
  Box held = site.window;
  for (int axis = 0; axis < domain.grid.dimension; ++axis) {
    held.low[axis] -= margin;
    held.high[axis] += margin;
    if (domain.periodic.at(axis) && (held.low[axis] < 0 || held.high[axis] > domain.grid.cells[axis]))
      std::tie(held.low[axis], held.high[axis]) = std::pair(0, domain.grid.cells[axis]);
  }
  site.fringe = {held.overlap(domain.grid.all())};
  site.window = window_of(site, domain, twice_halved);
  return site;
}

std::vector<PatchSite> survey_patches(const Team& team, const Specification& specification) {
  const Domain& domain = specification.domain;
  if (!domain.inside) {
    const Grid& grid = domain.grid;
    const Point centre = between(grid.origin, grid.point(grid.cells, 0), 0.5);
    return {
        {grid.cell_volume() * grid.count(), centre, grid.point({}), grid.all().volume(), grid.all(), {grid.all()}, {}}};
  }
  require_memory(team, domain, survey_bytes_per_cell * domain.grid.count());
  const Specification shape = shape_alone(specification);
  const Problem problem(team, shape);
  const std::vector<Region> regions = find_patches(problem.habitat());
  std::vector<double> table;
  team.together([&] { table = own_rows(problem.habitat(), regions, !is_drawn_in_cells(specification, domain.grid)); });
  table = team.concatenate(table);

  std::vector<PatchSite> sites;
  sites.reserve(regions.size());
  for (const Region& region : regions)
    sites.push_back({region.area, region.centre, region.anchor, region.total, {}, {}, {}});
  for (std::size_t start = 0; start < table.size(); start += columns) {
    const auto entry = [&](Column column) { return static_cast<Index>(table[start + column]); };
    PatchSite& site = sites[entry(patch_number)];
    (entry(is_fringe) != 0 ? site.fringe : site.rows)
        .push_back({{entry(first_x), entry(first_y), entry(first_z)},
                    {entry(first_x) + entry(length), entry(first_y) + 1, entry(first_z) + 1}});
  }
  Grid halved = domain.grid;
  for (int axis = 0; axis < halved.dimension; ++axis) halved.size[axis] *= 2;
  const bool is_one_cell_a_pixel =
      is_drawn_in_cells(specification, domain.grid) && !is_drawn_in_cells(specification, halved);
  for (PatchSite& site : sites) site.window = window_of(site, domain, is_one_cell_a_pixel ? once_halved : twice_halved);
  return sites;
}

Specification isolated(const Specification& specification, const PatchSite& site) {
  Specification part = specification;
  Domain& domain = part.domain;
  const Grid& whole = specification.domain.grid;
  for (int axis = 0; axis < whole.dimension; ++axis) {
    const std::array is_cut{site.window.low[axis] > 0, site.window.high[axis] < whole.cells[axis]};
    if (!is_cut[0] && !is_cut[1]) continue;
    domain.grid.cells[axis] = site.window.extent(axis);
    domain.grid.origin[axis] = whole.coordinate(axis, site.window.low[axis], 0);
    domain.grid.size[axis] = static_cast<double>(site.window.extent(axis)) * whole.spacing(axis);
    domain.periodic.at(axis) = false;
    for (int side = 0; side < 2; ++side) {  // the window's own faces touch no habitat, and take no condition
      if (!is_cut.at(side)) continue;
      for (Species& species : part.species) species.transport.boundary.at(2 * axis + side) = {};
      if (part.eigen) part.eigen->transport.boundary.at(2 * axis + side) = {};
    }
  }
  PatchMask mask{domain.grid, std::vector<std::uint8_t>(site.window.volume()), site.area / whole.cell_volume(),
                 whole.count()};
  for (const auto* boxes : {&site.rows, &site.fringe}) {
    for (const Box& box : *boxes) {
      box.for_each_row(
          [&](const Cell& row) { std::fill_n(mask.kept.begin() + site.window.offset(row), box.extent(0), 1); });
    }
  }
  domain.mask = std::make_shared<const PatchMask>(std::move(mask));
  return part;
}

}  // namespace ecotone
