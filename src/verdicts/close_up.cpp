#include "verdicts/close_up.hpp"

#include "solvers/interpolation.hpp"
#include "verdicts/coexistence.hpp"

namespace ecotone {
namespace {

/// By dimension, the cells on each side of the centre in the first window: a few thousand in all, once refined.
constexpr std::array<Index, 4> first_reach{1, 512, 16, 5};
/// A close-up may cost this share of refining the whole patch.
constexpr double largest_share = 0.3;

Box window_around(const Grid& grid, const Point& centre, Index reach) {
  Box window;
  for (int axis = 0; axis < grid.dimension; ++axis) {
    const Index middle = grid.locate(axis, centre[axis]);
    window.low[axis] = middle - reach;
    window.high[axis] = middle + reach;
  }
  return window.overlap(grid.all());
}

/// The experiment in a window. Each species' state becomes a raster, which gives its value on the new faces.
Specification held_in(const Problem& problem, const Fields& state, const Box& window) {
  Specification part = problem.specification();
  const Grid& whole = problem.grid();
  Grid& grid = part.domain.grid = whole;
  for (int axis = 0; axis < grid.dimension; ++axis) {
    grid.cells[axis] = window.extent(axis);
    grid.origin[axis] = whole.coordinate(axis, window.low[axis], 0);
    grid.size[axis] = static_cast<double>(window.extent(axis)) * whole.spacing(axis);
    if (grid.cells[axis] < whole.cells[axis]) part.domain.periodic.at(axis) = false;
  }
  for (int s = 0; s < state.species(); ++s) {
    const auto held = Expression::of_variable(variable::first_raster + static_cast<int>(part.rasters.size()));
    Raster& raster = part.rasters.emplace_back();
    raster.grid = grid;
    raster.read = [all = grid.all(), values = fetch(problem.partition(), state[s].data(), window)](const Box& box) {
      std::vector<double> pixels;
      box.for_each([&](const Cell& cell) { pixels.push_back(values[all.offset(cell)]); });
      return pixels;
    };
    for (int face = 0; face < 2 * grid.dimension; ++face) {
      const int axis = face / 2;
      Condition& condition = part.species[s].transport.boundary.at(face);
      const bool is_cut = face % 2 == 0 ? window.low[axis] > 0 : window.high[axis] < whole.cells[axis];
      if (is_cut || (condition.periodic && !part.domain.periodic.at(axis))) condition = {false, 1, 0, {held, {}}};
    }
  }
  return part;
}

std::optional<Coexistence> solve_at(Problem& problem, const Fields& guess, const Point& centre) {
  const std::vector<Region> regions = find_patches(problem.habitat());
  const int number = regions.empty() ? -1 : regions_at(regions, {centre})[0];
  if (number < 0) return {};
  const System system = System(problem).restricted(regions[number]);
  const std::optional<Fields> state = settle_near(system, guess, Precision::rough);
  if (!state) return {};
  Coexistence found = with_stability(system, *state, Precision::rough);
  if (found.eigenvalues.empty()) return {};
  return found;
}

double habitat_cells(const Problem& problem) { return static_cast<double>(whole_habitat(problem.habitat()).total); }

}  // namespace

std::optional<CloseUp> close_up(const Problem& problem, const Fields& state, const Point& centre, double least) {
  const std::size_t first_held = problem.specification().rasters.size();
  if (first_held + state.species() > variable::max_rasters) return {};
  const double most_cells = largest_share * habitat_cells(problem);
  for (Index reach = first_reach.at(problem.grid().dimension);; reach *= 2) {
    const Specification part = held_in(problem, state, window_around(problem.grid(), centre, reach));
    Grid grid = part.domain.grid;
    Problem coarse(problem.team(), part, grid, false);
    if (habitat_cells(coarse) > most_cells) return {};
    Fields guess = coarse.make_fields();
    for (int s = 0; s < state.species(); ++s)
      std::ranges::copy(part.rasters[first_held + s].read(coarse.partition().owned()), guess[s].begin());
    const std::optional<Coexistence> before = solve_at(coarse, guess, centre);
    if (!before) return {};
    if (before->eigenvalues[0].real() < least) continue;

    for (int axis = 0; axis < grid.dimension; ++axis) grid.cells[axis] *= 2;
    Problem fine(problem.team(), part, grid, false);
    const std::optional<Coexistence> after = solve_at(fine, interpolate(coarse, before->state, fine), centre);
    if (!after) return {};
    return CloseUp{before->eigenvalues[0].real(), after->eigenvalues[0].real(),
                   before->solver_error + after->solver_error};
  }
}

}  // namespace ecotone
