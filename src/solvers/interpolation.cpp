#include "solvers/interpolation.hpp"

namespace ecotone {

std::vector<double> interpolate(const Problem& from, std::span<const double> values, const Problem& to) {
  constexpr double least_weight = 0.01;  // with less of its stencil in the habitat, a value would be noise
  const Grid &coarse = from.grid(), &fine = to.grid();
  const Box& owned = to.partition().owned();
  struct Weight {
    Index lower;
    double share;
  };
  std::array<std::vector<Weight>, 3> weights;
  Box window;
  for (int axis = 0; axis < 3; ++axis) {
    const auto last = static_cast<double>(coarse.cells[axis] - 1);
    for (Index i = owned.low[axis]; i < owned.high[axis]; ++i) {
      const double position = (static_cast<double>(i) + 0.5) * (last + 1) / static_cast<double>(fine.cells[axis]) - 0.5;
      const double lower = std::clamp(std::floor(position), 0.0, std::max(last - 1, 0.0));  // extrapolates at the walls
      weights[axis].push_back({static_cast<Index>(lower), last > 0 ? position - lower : 0});
    }
    window.low[axis] = weights[axis].empty() ? 0 : weights[axis].front().lower;
    window.high[axis] = weights[axis].empty() ? 0 : std::min(weights[axis].back().lower + 2, coarse.cells[axis]);
  }
  const std::vector<double> source = fetch(from.partition(), values.data(), window);
  std::vector<double> result(owned.volume());
  to.habitat().for_each_cell([&](const Cell& cell, Index offset) {
    double sum = 0, total = 0;
    for (int corner = 0; corner < 1 << fine.dimension; ++corner) {
      Cell at{};
      double weight = 1;
      for (int axis = 0; axis < fine.dimension; ++axis) {
        const auto [lower, share] = weights[axis][cell[axis] - owned.low[axis]];
        const int side = (corner >> axis) & 1;
        at[axis] = lower + side;
        weight *= side == 1 ? share : 1 - share;
      }
      if (weight == 0 || source[window.offset(at)] == 0) continue;
      sum += weight * source[window.offset(at)];
      total += weight;
    }
    result[offset] = total > least_weight ? sum / total : 0;
  });
  return result;
}

Fields interpolate(const Problem& from, const Fields& state, const Problem& to) {
  Fields result = to.make_fields();
  for (int s = 0; s < state.species(); ++s) std::ranges::copy(interpolate(from, state[s], to), result[s].begin());
  return result;
}

}  // namespace ecotone
