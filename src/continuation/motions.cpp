#include "continuation/motions.hpp"

#include <numbers>
#include <random>

#include "experiment/movement.hpp"
#include "formula/program.hpp"

namespace ecotone {
namespace {

/// The outline first, and then every other formula in which place can matter.
Expressions formulas_of(const Specification& specification) {
  Expressions formulas{specification.domain.inside ? specification.domain.inside->value : Expression(1)};
  for (const Species& species : specification.species) {
    const Transport& transport = species.transport;
    formulas.push_back(species.reaction);
    std::ranges::copy(transport.formulas(), std::back_inserter(formulas));
    if (transport.inside) formulas.push_back(transport.inside->value);
    for (const int face : specification.domain.faces(transport))
      formulas.push_back(transport.boundary.at(face).value.value);
  }
  return formulas;
}

bool can_shift(const Specification& specification, int axis) {
  const auto is_free = [&](const Species& one) {
    return one.transport.is_immobile() || one.transport.is_periodic(axis);
  };
  return specification.domain.periodic.at(axis) && std::ranges::all_of(specification.species, is_free) &&
         (variables_of(formulas_of(specification)) & (variable::only(variable::x + axis) | variable::rasters)) == 0;
}

/// Compares the formulas at scattered points with those at the same points turned about the habitat's centroid.
bool can_turn(const Slice& slice, int axis) {
  // The centroid is a little off, so a few points fall on different sides of a rim, and values differ slightly.
  constexpr int samples = 5000, most_mismatches = 5;
  constexpr double same_within = 1e-3;
  const Specification& specification = slice.specification;
  const Expressions formulas = formulas_of(specification);
  if (!specification.domain.inside || (variables_of(formulas) & variable::rasters) != 0 ||
      std::ranges::any_of(specification.species, has_velocity, &Species::transport))
    return false;
  const Grid& grid = slice.problem.grid();
  const Program program(formulas);
  Variables<double> variables{};
  std::ranges::copy(slice.context.least_units, variables.begin());
  const auto values_at = [&](const Point& point) {
    for (int k = 0; k < grid.dimension; ++k) {
      if (point[k] < grid.origin[k] || point[k] > grid.origin[k] + grid.size[k]) return std::vector<double>();
      variables[variable::x + k] = point[k];
    }
    const auto values = program.evaluate(variables);
    return values[0] != 0 ? std::vector(values.begin() + 1, values.end()) : std::vector<double>();
  };
  const Point& centre = slice.patch.region().centre;
  const int first = (axis + 1) % 3, second = (axis + 2) % 3;
  std::minstd_rand generator;  // NOLINT(cert-msc32-c,cert-msc51-cpp): every rank must draw the same points
  const auto share = [&] { return static_cast<double>(generator()) / std::minstd_rand::modulus; };
  int mismatches = 0;
  for (int sample = 0; sample < samples && mismatches <= most_mismatches; ++sample) {
    Point point{};
    for (int k = 0; k < grid.dimension; ++k) point[k] = grid.origin[k] + share() * grid.size[k];
    const auto arm = std::complex(point[first] - centre[first], point[second] - centre[second]) *
                     std::polar(1.0, 2 * std::numbers::pi * share());
    Point turned = point;
    turned[first] = centre[first] + arm.real();
    turned[second] = centre[second] + arm.imag();
    const auto is_same = [](double a, double b) {
      return std::abs(a - b) <= same_within * (std::abs(a) + std::abs(b));
    };
    if (!std::ranges::equal(values_at(point), values_at(turned), is_same)) ++mismatches;
  }
  return !slice.problem.team().any(mismatches > most_mismatches);
}

}  // namespace

std::vector<Motion> motions_of(const Slice& slice) {
  const int dimension = slice.problem.grid().dimension;
  std::vector<Motion> motions;
  for (int axis = 0; axis < 3; ++axis) {
    if (axis < dimension && can_shift(slice.specification, axis)) motions.push_back({axis, false});
    if ((dimension == 3 || (dimension == 2 && axis == 2)) && can_turn(slice, axis)) motions.push_back({axis, true});
  }
  return motions;
}

State rate_under(const Motion& motion, const Slice& slice, const State& state) {
  const Partition& partition = slice.problem.partition();
  const Grid& grid = partition.grid();
  const Region& region = slice.patch.region();
  State rate{slice.problem.make_fields()};
  for (int s = 0; s < slice.problem.species(); ++s) {
    Array values = partition.make_padded(), is_inside = partition.make_padded();
    region.for_each([&](const Cell& cell, Index, Index offset) {
      values[partition.offset(cell)] = state.densities[s][offset];
      is_inside[partition.offset(cell)] = slice.problem.habitat(s).is_active(cell) ? 1 : 0;
    });
    partition.exchange({values.data(), is_inside.data()}, 1, partition.periodic());
    region.for_each([&](const Cell& cell, Index, Index offset) {
      const Index here = partition.offset(cell);
      const auto slope = [&](int axis) {  // central, or one-sided at a rim
        const Index below = here - partition.strides()[axis], above = here + partition.strides()[axis];
        const double rise =
            is_inside[above] * (values[above] - values[here]) + is_inside[below] * (values[here] - values[below]);
        return is_inside[here] * rise / (std::max(is_inside[above] + is_inside[below], 1.0) * grid.spacing(axis));
      };
      const int first = (motion.axis + 1) % 3, second = (motion.axis + 2) % 3;
      const Point arm = grid.point(cell) - region.centre;
      rate.densities[s][offset] = motion.is_turn ? arm[first] * slope(second) - arm[second] * slope(first)
                                                 : slope(motion.axis) * grid.size[motion.axis] / (2 * std::numbers::pi);
    });
  }
  return rate;
}

bool is_moved_by(const Motion& motion, const Slice& slice, const State& state, const Metric& metric) {
  // The slowest wave changes by its own size per radian. A square grid turns a round field by a little too.
  const double least_share = motion.is_turn ? 0.2 : 1e-4;
  return !metric.is_even(state) &&
         metric.norm(rate_under(motion, slice, state)) > least_share * metric.norm(metric.unevenness(state));
}

std::vector<State> neutral_directions(const std::vector<Motion>& motions, const Slice& slice, const State& state,
                                      const Metric& metric) {
  constexpr double independent_share = 0.1;  // two shifts move oblique stripes alike, but for the grid's error
  std::vector<State> basis;
  for (const Motion& motion : motions) metric.extend(basis, rate_under(motion, slice, state), independent_share);
  return basis;
}

}  // namespace ecotone
