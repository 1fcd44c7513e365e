#include "continuation/symmetries.hpp"

#include <numbers>

#include "continuation/motions.hpp"

namespace ecotone {
namespace {

/// Relative, of residuals and of states. Cut cells are measured to about this.
constexpr double symmetric_within = 1e-6;
/// Stripes and spots leave a square's double point 0.79 radians apart, and tangents are known to a tenth of this.
constexpr double same_angle_within = 0.35;
/// Their fourth moments, 1.5 and 2.25, differ by three times this share.
constexpr double same_moments_within = 0.08;

Box bounds_of(const Region& region) {
  std::array<double, 6> reach{};
  reach.fill(-HUGE_VAL);
  region.for_each([&](const Cell& cell, Index, Index) {
    for (int axis = 0; axis < 3; ++axis) {
      reach[axis] = std::max(reach[axis], -static_cast<double>(cell[axis]));
      reach[3 + axis] = std::max(reach[3 + axis], static_cast<double>(cell[axis] + 1));
    }
  });
  region.team().reduce(reach, MPI_MAX);
  Box box;
  for (int axis = 0; axis < 3; ++axis)
    box.low[axis] = -std::lround(reach[axis]), box.high[axis] = std::lround(reach[3 + axis]);
  return box;
}

double mean_of(const Metric& metric, std::initializer_list<std::span<const double>> factors) {
  std::vector<double> product(metric.weights->size(), 1);
  for (const auto factor : factors) std::ranges::transform(product, factor, product.begin(), std::multiplies<>());
  return metric.mean(product);
}

/// Figures of a state that no shift or turn changes, each of the size of a density in its unit.
std::vector<double> invariants(const State& state, const Metric& metric) {
  const State uneven = metric.unevenness(state);
  std::vector<double> figures{state.value / metric.value_unit};
  for (int s = 0; s < state.densities.species(); ++s) {
    const auto w = uneven.densities[s];
    const double variance = mean_of(metric, {w, w});
    for (const double figure : {metric.mean(state.densities[s]), std::sqrt(variance),
                                variance > 0 ? mean_of(metric, {w, w, w}) / variance : 0,
                                std::sqrt(std::sqrt(mean_of(metric, {w, w, w, w})))})
      figures.push_back(figure / metric.units[s]);
  }
  return figures;
}

/// The same of one species' part of a direction, and of how that lies against the state, each of size 1.
std::vector<double> invariants(const Heading& heading, int species, const Metric& metric, double slack) {
  const State uneven = metric.unevenness(heading.state);
  const auto d = heading.tangent.densities[species], w = uneven.densities[species];
  const double size = std::sqrt(mean_of(metric, {d, d})), deviation = std::sqrt(mean_of(metric, {w, w}));
  const double against = deviation > slack * metric.units[species] ? 1 / deviation : 0;
  return {mean_of(metric, {d}) / size, mean_of(metric, {d, d, d}) / std::pow(size, 3),
          mean_of(metric, {d, d, d, d}) / std::pow(size, 4), against * mean_of(metric, {d, w}) / size,
          against * mean_of(metric, {d, d, w}) / (size * size)};
}

}  // namespace

Symmetries::Symmetries(const Slice& one, const Slice& other)
    : partition_(one.problem.partition()),
      bounds_(bounds_of(one.patch.region())),
      mirrors_(1),
      motions_(motions_of(one)) {
  const std::vector<Motion> others = motions_of(other);
  std::erase_if(motions_, [&](const Motion& motion) { return std::ranges::count(others, motion) == 0; });
  const int dimension = partition_.grid().dimension;
  Mirror mirror;
  bool is_identity = true;
  do {
    bool fits = true;
    for (int axis = 0; axis < dimension; ++axis)
      fits = fits && bounds_.extent(axis) == bounds_.extent(mirror.source[axis]);
    for (int flips = 0; flips < 1 << dimension && fits; ++flips) {
      for (int axis = 0; axis < dimension; ++axis) mirror.flips[axis] = ((flips >> axis) & 1) != 0;
      if (!std::exchange(is_identity, false) && commutes(mirror, one) && commutes(mirror, other))
        mirrors_.push_back(mirror);
    }
  } while (std::next_permutation(mirror.source.begin(), mirror.source.begin() + dimension));
}

/// An even state shows the reactions and the boundaries, which a rough one would drown in its diffusion.
bool Symmetries::commutes(const Mirror& mirror, const Slice& slice) const {
  for (const double roughness : {0.0, 0.5}) {
    State state{slice.problem.make_fields()};
    for (int s = 0; s < slice.problem.species(); ++s) {
      slice.patch.region().for_each([&](const Cell& cell, Index, Index offset) {
        const auto number = static_cast<double>(partition_.grid().all().offset(cell) + s);
        state.densities[s][offset] =
            slice.context.least_units[s] * (std::numbers::e + roughness * std::sin(number * number));
      });
    }
    slice.problem.confine(state.densities);
    const Metric metric = slice.metric_at(state);
    const State rates = image(mirror, slice.residual(state));
    if (!(metric.distance(rates, slice.residual(image(mirror, state))) <= symmetric_within * metric.norm(rates)))
      return false;
  }
  return true;
}

State Symmetries::image(const Mirror& mirror, const State& state) const {
  const Box all = partition_.grid().all(), &owned = partition_.owned();
  State result{{state.densities.species(), state.densities.cells()}, state.value};
  for (int s = 0; s < state.densities.species(); ++s) {
    const std::vector<double> whole = fetch(partition_, state.densities[s].data(), all);
    owned.for_each([&](const Cell& cell) {
      Cell source{};
      for (int axis = 0; axis < 3; ++axis) {
        const Index along = mirror.flips[axis] ? bounds_.high[axis] - 1 - cell[axis] : cell[axis] - bounds_.low[axis];
        source[mirror.source[axis]] = bounds_.low[mirror.source[axis]] + along;
      }
      if (all.contains(source)) result.densities[s][owned.offset(cell)] = whole[all.offset(source)];
    });
  }
  return result;
}

State Symmetries::symmetrised(const State& state, const std::vector<Mirror>& mirrors) const {
  State total = state;
  for (const Mirror& mirror : mirrors) total.add(1, image(mirror, state));
  total.scale(1 / static_cast<double>(mirrors.size() + 1)).value = state.value;
  return total;
}

std::vector<Mirror> Symmetries::keeping(const State& state, const Metric& metric) const {
  std::vector<Mirror> kept;
  std::copy_if(mirrors_.begin() + 1, mirrors_.end(), std::back_inserter(kept),
               [&](const Mirror& mirror) { return metric.distance(image(mirror, state), state) <= symmetric_within; });
  return kept;
}

Heading Symmetries::aligned(const Heading& heading, const State& target, const Metric& metric) const {
  const Mirror nearest = std::ranges::min(
      mirrors_, {}, [&](const Mirror& one) { return metric.distance(image(one, heading.state), target); });
  return {image(nearest, heading.state), image(nearest, heading.tangent)};
}

double Symmetries::distance(const State& a, const State& b, const Metric& metric) const {
  if (motions_.empty()) {
    double least = HUGE_VAL;
    for (const Mirror& mirror : mirrors_) least = std::min(least, metric.distance(a, image(mirror, b)));
    return least;
  }
  // An image under a motion need not lie on the grid.
  const std::vector<double> first = invariants(a, metric), second = invariants(b, metric);
  double largest = 0;
  for (std::size_t k = 0; k < first.size(); ++k) largest = std::max(largest, std::abs(first[k] - second[k]));
  return largest;
}

bool Symmetries::is_same_way(const Heading& a, const Heading& b, const Metric& metric, double slack) const {
  if (motions_.empty()) {
    return std::ranges::any_of(mirrors_, [&](const Mirror& mirror) {
      return metric.angle(a.tangent, image(mirror, b.tangent)) < same_angle_within &&
             metric.distance(a.state, image(mirror, b.state)) <= slack;
    });
  }
  std::vector<double> sizes(a.tangent.densities.species());
  for (int s = 0; s < std::ssize(sizes); ++s)
    sizes[s] = metric.mean_product(a.tangent.densities[s], a.tangent.densities[s]) / std::pow(metric.units[s], 2);
  const auto species = static_cast<int>(std::ranges::max_element(sizes) - sizes.begin());
  return std::ranges::equal(
      invariants(a, species, metric, slack), invariants(b, species, metric, slack),
      [](double p, double q) { return std::abs(p - q) <= same_moments_within * (1 + std::abs(p)); });
}

}  // namespace ecotone
