#include "continuation/equations.hpp"

#include <fmt/core.h>

#include "system/parameter_derivative.hpp"

namespace ecotone {
namespace {

/// A species' unit over its density. The longest step then changes a density by a tenth.
constexpr double unit_over_density = 2.5;
/// Where the range holds zero, changes in the key count absolutely within this share of it.
constexpr double near_zero_share = 0.01;

Specification with_signs(Specification specification, const std::vector<int>& members) {
  for (const int s : members) specification.species[s].is_signed = true;
  return specification;
}

System patch_of(Problem& problem, const std::optional<Point>& anchor) {
  if (!anchor) return System(problem);
  Point point = problem.grid().origin;
  for (int axis = 0; axis < problem.grid().dimension; ++axis)
    point[axis] += (*anchor)[axis] * problem.grid().size[axis];
  const std::vector<Region> patches = find_patches(problem.habitat());
  const int number = regions_at(patches, {point})[0];
  if (number < 0) throw Error(Status::numerical_failure, "the grid loses the patch");
  return System(problem).restricted(patches[number]);
}

}  // namespace

double BranchContext::value_unit(double value) const {
  const double low = family.low, high = family.high, range = high - low;
  const bool holds_zero = low <= 0 && high >= 0;
  const double offset = holds_zero ? near_zero_share * range : 0;
  const double e_folds =
      holds_zero ? std::log1p(-low / offset) + std::log1p(high / offset) : std::abs(std::log(high / low));
  return std::min(range, (std::abs(std::clamp(value, low, high)) + offset) * e_folds);
}

std::vector<int> BranchContext::members_of(const State& state) const {
  std::vector<int> members;
  for (const Population& population : populations) {
    const bool is_here = std::ranges::any_of(population.members, [&](int s) {
      return std::ranges::any_of(state.densities[s], [](double density) { return density != 0; });
    });
    if (!population.can_be_absent() || population.harvested || family.team.any(is_here))
      members.insert(members.end(), population.members.begin(), population.members.end());
  }
  return members;
}

SteadyEquations on_own_grid(const BranchContext& context, std::vector<int> members) {
  return {&context, std::move(members), context.typical.domain.grid.cells};
}

SteadyEquations in_one_cell(const BranchContext& context, std::vector<int> members) {
  return {&context, std::move(members), {1, 1, 1}, true};
}

Document document_at(const Document& document, const Words& key, double value) {
  Document varied = document;
  set_value(varied.root, key, Node::scalar(fmt::format("{}", value)));
  return varied;
}

Slice::Slice(const SteadyEquations& equations, double key_value, bool passes_zero)
    : context(*equations.context),
      value(key_value),
      specification(with_signs(context.family.at(value), passes_zero ? equations.members : std::vector<int>())),
      problem(equations.is_one_cell ? Team(MPI_COMM_SELF) : context.family.team, specification,
              specification.domain.grid.with_cells(equations.cells), true, equations.conductance),
      patch(patch_of(problem, context.anchor)),
      equations_(equations),
      passes_zero_(passes_zero) {
  if (!equations.members.empty()) system.emplace(patch.restricted(equations.members));
  const Habitat& habitat = problem.habitat();
  const Region& region = patch.region();
  std::vector<double> shares(problem.partition().owned().volume());
  region.for_each([&](const Cell&, Index, Index offset) {
    shares[offset] = (habitat.is_shaped() ? habitat.weights()[offset] : 1) * problem.grid().cell_volume() / region.area;
  });
  weights = std::make_shared<const std::vector<double>>(shares);
  for (int s = 0; s < problem.species(); ++s) {
    const bool is_confined = specification.species[s].transport.inside.has_value();
    std::vector<double> zone = shares;
    region.for_each([&](const Cell& cell, Index, Index offset) {
      if (is_confined && !problem.habitat(s).is_active(cell)) zone[offset] = 0;
      if (zone[offset] > 0) outline += static_cast<double>(problem.grid().all().offset(cell) + 1);
    });
    zones.push_back(is_confined ? std::make_shared<const std::vector<double>>(std::move(zone)) : weights);
  }
  outline = problem.team().sum(outline);
}

std::vector<double> Slice::to_vector(const Fields& owned) const {
  std::vector<double> vector = system.value().make_vector();
  system->to_vector(system->pack(owned), vector);
  return vector;
}

Fields Slice::from_vector(std::span<const double> vector) const {
  Fields packed = patch.make_state(), owned = problem.make_fields();
  system.value().from_vector(vector, packed);
  system->unpack(packed, owned);
  return owned;
}

State Slice::residual(const State& state) const {
  std::vector<double> rates = system.value().make_vector();
  system->residual(0, system->pack(state.densities), rates);
  return {from_vector(rates), 0, state.is_one_cell};
}

State Slice::key_derivative(const State& state) const {
  // The residual jumps where a cell joins, so a difference must be taken to the side on which none does.
  constexpr double step_share = 1e-5;
  for (const double share : {step_share, -step_share}) {
    const double step = share * context.value_unit(value);
    if (!context.moves_rim || !context.is_in_range(value + step)) continue;
    const Slice beside(equations_, value + step, passes_zero_);
    if (beside.outline == outline) return sum(beside.residual(state), -1, residual(state)).scale(1 / step);
  }
  ParameterDerivative derivative(system.value(), document_at(context.document, context.key, value), context.key);
  return {from_vector(derivative.at(0, system->pack(state.densities))), 0, state.is_one_cell};
}

Metric Slice::metric_at(const State& state) const {
  const std::vector<double>& least = equations_.least_units.empty() ? context.least_units : equations_.least_units;
  Metric metric{problem.team(), weights, {}, context.value_unit(state.value), zones};
  for (int s = 0; s < problem.species(); ++s) {
    const double size = std::sqrt(metric.mean_product(state.densities[s], state.densities[s]));
    metric.units.push_back(unit_over_density * std::max(size, least[s]));
  }
  return metric;
}

State Slice::spread(const State& state) const {
  if (!state.is_one_cell) return state;
  State result{problem.make_fields(), state.value};
  for (int s = 0; s < problem.species(); ++s)
    patch.region().for_each(
        [&](const Cell&, Index, Index offset) { result.densities[s][offset] = state.densities[s][0]; });
  return result;
}

}  // namespace ecotone
