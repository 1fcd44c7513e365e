#include "continuation/error_bars.hpp"

#include "solvers/grid_plan.hpp"
#include "solvers/interpolation.hpp"

namespace ecotone {
namespace {

using Kind = SignTest::Kind;

/// The search starts this far to either side of the event. Near a branch point, the difference between the grids can
/// throw it off, and it is then tried from further away.
constexpr std::array first_offsets{1e-3, 6e-3, 3e-2};
constexpr double longest_move = 0.04;
/// A move aims this far beyond the zero, so as to bracket it.
constexpr double overshoot = 1.3;
constexpr int most_moves = 12;

/// The same event under slightly different equations, from a guess of its place.
std::optional<Event> find_again(const SteadyEquations& equations, const SignTest& sign, const Heading& guess,
                                const Metric& metric, int unstable, double first_offset) {
  Corrector corrector(equations);
  const auto solve = [&](const Heading& from, double distance) {
    std::optional<CurvePoint> point = corrector.near(sum(from.state, distance, from.tangent), from.tangent, metric);
    if (point && sign.kind == Kind::crossing) point->add_spectrum(equations, {unstable, &sign.space});
    return point;
  };
  std::optional<CurvePoint> behind = solve(guess, -first_offset), ahead = solve(guess, first_offset);
  for (int move = 0; move < most_moves && behind && ahead; ++move) {
    const double first = sign.at(*behind), second = sign.at(*ahead);
    if (std::isnan(first + second)) break;
    if (first * second <= 0) return locate(corrector, sign, *behind, *ahead);
    const bool is_ahead = std::abs(second) < std::abs(first);
    const double gap =
        metric.distance(ahead->state, behind->state) * std::abs((is_ahead ? second : first) / (second - first));
    const double distance = std::min(overshoot * gap, longest_move) + first_offset;
    if (is_ahead) {
      behind = std::exchange(ahead, solve(*ahead, distance));
    } else {
      ahead = std::exchange(behind, solve(*behind, -distance));
    }
  }
  return {};
}

std::optional<Event> find_again(const SteadyEquations& equations, const SignTest& sign, const Heading& guess,
                                const Metric& metric, int unstable) {
  // Where a rim moves, the quantity is rough, and only its trend over a cell or so leads to the zero.
  for (const double offset :
       std::span(first_offsets).subspan(equations.context->moves_rim ? first_offsets.size() - 1 : 0)) {
    if (std::optional<Event> found = find_again(equations, sign, guess, metric, unstable, offset)) return found;
  }
  return {};
}

std::optional<Event> on_other_grid(const SteadyEquations& equations, const Event& event, int unstable) {
  try {
    const Slice slice(equations, event.state.value);
    const auto moved = [&](const State& state) {
      return State{interpolate(event.nearest.slice->problem, state.densities, slice.problem), state.value};
    };
    const State state = moved(event.state);
    const Metric metric = slice.metric_at(state);
    SignTest sign = event.sign;
    if (sign.kind == Kind::crossing) {
      Eigenspace::Vectors vectors;
      for (const State& one : sign.space.vectors->basis) metric.extend(vectors.basis, moved(one), 0);
      sign.space.vectors = std::make_shared<const Eigenspace::Vectors>(std::move(vectors));
    }
    return find_again(equations, sign, {state, metric.normalised(moved(event.tangent))}, metric, unstable);
  } catch (const Error& error) {
    if (error.status() != Status::numerical_failure && error.status() != Status::bad_input) throw;
    return {};
  }
}

std::vector<double> means_of(const Event& event) {
  std::vector<double> means;
  means.reserve(event.state.densities.species());
  for (int s = 0; s < event.state.densities.species(); ++s)
    means.push_back(event.nearest.metric.mean(event.state.densities[s]));
  return means;
}

GridPlan plan_for_errors(const SteadyEquations& equations) {
  // A plan refines a small grid four times over. A diagram has many special points, so beyond these cells twice will
  // do.
  constexpr std::array<double, 4> most_cells_refined_in_full{1, 256, 300, 300};
  Specification specification = equations.context->typical;
  Grid& grid = specification.domain.grid;
  const bool is_mapped = specification.domain.inside && specification.domain.inside->value.uses(variable::rasters);
  if (grid.count() > most_cells_refined_in_full.at(grid.dimension) && !is_mapped) {
    for (int axis = 0; axis < grid.dimension; ++axis) grid.cells[axis] = (grid.cells[axis] + 1) / 2;
  }
  return {specification, is_mapped && equations.members.size() < 2 ? Effort::scalar : Effort::coupled};
}

}  // namespace

bool is_well_mixed(const Event& event) {
  const Eigenspace& space = event.sign.space;
  if (event.state.is_one_cell) return space.ripples.empty() || space.ripples[0] == Cell{};
  const Metric& metric = event.nearest.metric;
  return event.nearest.slice->context.typical.has_uniform_states() && metric.is_even(event.state) && space.vectors &&
         std::ranges::all_of(space.vectors->basis, [&](const State& one) {
           constexpr double even_within = 1e-2;  // any other eigenvector has no even part at all
           return metric.norm(metric.unevenness(one)) < even_within;
         });
}

ContinuousPlace continuous_place(const SteadyEquations& equations, const Event& event) {
  const double frequency = event.sign.space.value.imag();
  if (is_well_mixed(event)) return {event.state.value, event.error, frequency, means_of(event)};
  ContinuousPlace unconfirmed{event.state.value, HUGE_VAL, frequency};
  SteadyEquations other = equations;
  if (event.state.is_one_cell) {
    other.is_continuum = true;
    const std::optional<Event> exact = find_again(other, event.sign, event, event.nearest.metric, 0);
    if (!exact) return unconfirmed;
    const Cell& half_waves = event.sign.space.ripples[0];
    const Ripples ripples(other, Slice(other, exact->state.value), exact->state);
    return {exact->state.value, exact->error, ripples.counterpart(event.sign.space).value.imag(), means_of(*exact),
            ripples.mu(half_waves)};
  }

  const GridPlan plan = plan_for_errors(equations);
  std::vector<double> values(plan.grids().size(), std::nan("")), frequencies = values;
  double noise = event.error;
  Event source = event;   // on the finest grid so far
  other.mirrors.clear();  // they are those of the experiment's own grid
  for (std::size_t level = plan.first(); level < values.size(); ++level) {
    other.cells = plan.grids()[level].cells;
    other.conductance = plan.conductance(level);
    const bool is_own = other.cells == equations.cells && other.conductance == equations.conductance;
    const std::optional<Event> found = is_own ? event : on_other_grid(other, source, event.nearest.spectrum.unstable());
    if (!found) continue;
    const bool is_finer = found->nearest.slice->problem.grid().count() > source.nearest.slice->problem.grid().count();
    if (is_finer) source = *found;
    values[level] = found->state.value;
    frequencies[level] = found->sign.space.value.imag();
    noise = std::max(noise, found->error);
  }
  const Estimate place = plan.estimate(values, noise);
  if (!std::isfinite(place.value + place.error)) return unconfirmed;
  return {place.value, place.error, plan.estimate(frequencies, 0).value};
}

}  // namespace ecotone
