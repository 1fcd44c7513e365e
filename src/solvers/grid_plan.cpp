#include "solvers/grid_plan.hpp"

#include <numeric>

#include "space/narrow_features.hpp"

namespace ecotone {
namespace {

// Numbers of cells, by dimension.
using Budget = std::array<double, 4>;
/// A finest grid that takes about a second. Refining stops here unless a sign is in doubt.
constexpr Budget usual_scalar{1, 4096, 70'000, 120'000}, usual_coupled{1, 4096, 17'000, 14'000};
/// A raster's outline changes when it is coarsened, so it is refined further.
constexpr double usual_for_raster_shapes = 300'000;
/// One that takes about a minute. In 1D, rounding grows with 1/h^2 and a finer grid would gain nothing.
constexpr Budget most_scalar{1, 70'000, 1'100'000, 1'000'000}, most_coupled{1, 70'000, 70'000, 14'000};
/// In 1D, cells are so cheap that erratic errors are simply made small, and narrow features resolved.
constexpr double rough_line_cells = 2048, narrow_line_cells = 16'384;

/// Cells along an axis, as shares of the finest grid's. Coarse, so that they are cheap and their errors stand out.
constexpr std::array staggered_shares{0.43, 0.37, 0.31};

Expressions spatial_formulas(const Specification& specification) {
  Expressions formulas = specification.reactions();
  const auto add = [&](const Transport& transport) {
    formulas.push_back(transport.diffusion.value);
    for (const int face : specification.domain.faces()) formulas.push_back(transport.boundary.at(face).value.value);
  };
  for (const auto& species : specification.species) add(species.transport);
  if (specification.eigen) {
    add(specification.eigen->transport);
    formulas.push_back(specification.eigen->weight.value);
  }
  return formulas;
}

/// Comparisons, steps and kinks.
std::size_t count_breaks(const Expressions& formulas, VariableSet set) {
  const auto is_break = [set](const Expression& part) {
    const Op op = part.op();
    return (is_switch(op) || op == Op::abs || op == Op::min || op == Op::max) && op != Op::select && part.uses(set);
  };
  return parts_where(formulas, is_break).size();
}

/// A cut cell clips a corner by an amount that depends on where it falls. On a line every end is such a corner, and
/// otherwise it takes more than one comparison to make one. A raster's corners lie on its pixels.
bool may_have_corners(const Domain& domain) {
  if (!domain.inside || domain.inside->value.uses(variable::rasters)) return false;
  return count_breaks({domain.inside->value}, variable::coordinates) > (domain.grid.dimension == 1 ? 0 : 1);
}

bool has_pixel_edges_on_faces(const Raster& raster, const Grid& grid) {
  constexpr double rounding = 1e-6;  // of a cell
  const auto is_whole = [](double cells) { return std::abs(cells - std::round(cells)) < rounding; };
  for (int axis = 0; axis < raster.grid.dimension; ++axis) {
    if (!is_whole(raster.grid.spacing(axis) / grid.spacing(axis)) ||
        !is_whole((raster.grid.origin[axis] - grid.origin[axis]) / grid.spacing(axis)))
      return false;
  }
  return true;
}

/// Whether something changes abruptly at a place that the grid does not follow.
bool breaks_within_cells(const Specification& specification, const Grid& grid) {
  const Expressions formulas = spatial_formulas(specification);
  const VariableSet used = variables_of(formulas);
  for (int k = 0; k < std::ssize(specification.rasters); ++k) {
    if ((used & variable::only(variable::first_raster + k)) != 0 &&
        !has_pixel_edges_on_faces(specification.rasters[k], grid))
      return true;
  }
  // A built-in reaction is smooth in the densities wherever they settle.
  const Model* model = specification.kinetics.model;
  Expressions written = model != nullptr && model->is_custom() ? specification.reactions() : Expressions();
  for (const auto& [name, term] : specification.kinetics.terms) written.push_back(term);
  return count_breaks(formulas, variable::coordinates) + count_breaks(written, variable::species) > 0;
}

bool has_narrow_features(const Specification& specification, const Grid& grid) {
  return !narrow_features(spatial_formulas(specification), grid).empty();
}

bool has_rough_diffusivity(const Specification& specification, const Grid& grid) {
  Expressions formulas;
  for (const auto& species : specification.species) formulas.push_back(species.transport.diffusion.value);
  if (specification.eigen) formulas.push_back(specification.eigen->transport.diffusion.value);
  return (variables_of(formulas) & variable::rasters) != 0 || count_breaks(formulas, variable::coordinates) > 0 ||
         !narrow_features(formulas, grid).empty();
}

Cell doubled(const Grid& grid) {
  Cell cells = grid.cells;
  for (int axis = 0; axis < grid.dimension; ++axis) cells[axis] *= 2;
  return cells;
}

Grid staggered(Grid grid, double share) {
  for (int axis = 0; axis < grid.dimension; ++axis) {
    const Index finest = grid.cells[axis];
    grid.cells[axis] = std::max<Index>(std::lround(share * static_cast<double>(finest)), 1);
    while (std::gcd(grid.cells[axis], finest) > 1) ++grid.cells[axis];
  }
  return grid;
}

}  // namespace

bool can_factorise(const Grid& grid) { return grid.count() <= most_coupled.at(grid.dimension); }

GridPlan::GridPlan(const Specification& specification, Effort effort) : effort_(effort) {
  const Grid& own = specification.domain.grid;
  const auto& inside = specification.domain.inside;
  double budget = (effort == Effort::scalar ? usual_scalar : usual_coupled).at(own.dimension);
  if (effort == Effort::scalar && own.dimension == 2 && inside && inside->value.uses(variable::rasters))
    budget = usual_for_raster_shapes;
  double refinement = 4;  // of the finest grid over the experiment's
  while (refinement > 1 && own.count() * std::pow(refinement, own.dimension) > budget) refinement /= 2;
  if (effort == Effort::coupled && own.count() > budget)
    refinement = std::pow(budget / own.count(), 1.0 / own.dimension);
  Cell coarsest = own.cells;
  for (int axis = 0; axis < own.dimension; ++axis) {
    coarsest[axis] = std::max<Index>(std::lround(static_cast<double>(own.cells[axis]) * refinement / 4),
                                     own.cells[axis] > 1 ? 2 : 1);
  }
  lay_out(specification, coarsest);

  const auto wants_more_cells = [&] {
    const double cells = grids_[finest].count();
    return (cells < rough_line_cells && grids_.size() > finest + 1) ||
           (cells < narrow_line_cells && has_narrow_features(specification, grids_[0]));
  };
  while (own.dimension == 1 && wants_more_cells()) lay_out(specification, doubled(grids_[0]));
}

void GridPlan::lay_out(const Specification& specification, const Cell& coarsest) {
  Grid grid = specification.domain.grid.with_cells(coarsest);
  grids_.clear();
  for (std::size_t level = 0; level <= finest; ++level, grid.cells = doubled(grid)) grids_.push_back(grid);
  const bool is_erratic =
      breaks_within_cells(specification, grids_[finest]) || has_narrow_features(specification, grids_[0]);
  checks_outline_only_ = !is_erratic && may_have_corners(specification.domain);
  if (is_erratic || checks_outline_only_) {
    for (const double share : staggered_shares) grids_.push_back(staggered(grids_[finest], share));
  }
  bounds_conductance_ = is_erratic && grid.dimension > 1 && has_rough_diffusivity(specification, grids_[finest]);
  if (bounds_conductance_) grids_.push_back(grids_[finest - 1]);
  const bool has_pixels = (variables_of(spatial_formulas(specification)) & variable::rasters) != 0;
  regularity_ = is_erratic || has_pixels || specification.domain.inside ? Regularity::irregular : Regularity::smooth;
}

std::optional<GridPlan> GridPlan::refined(const Specification& specification) const {
  const int dimension = grids_[finest].dimension;
  const Budget& most = effort_ == Effort::scalar ? most_scalar : most_coupled;
  if (std::ldexp(grids_[finest].count(), dimension) > most.at(dimension) || dimension == 0) return {};
  GridPlan plan = *this;
  plan.lay_out(specification, doubled(grids_[0]));
  return plan;
}

Estimate GridPlan::estimate(std::span<const double> values, double noise) const {
  std::vector<StaggeredValue> others;
  for (std::size_t level = finest + 1; level < grids_.size(); ++level) {
    const double spacing = std::pow(grids_[finest].count() / grids_[level].count(), 1.0 / grids_[level].dimension);
    others.push_back({spacing, values[level]});
  }
  return extrapolate({values[0], values[1], values[finest]}, regularity_, noise, others);
}

}  // namespace ecotone
