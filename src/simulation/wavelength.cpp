#include <map>
#include <numbers>

#include "simulation/outcome.hpp"

namespace ecotone {
namespace {

constexpr double pi = std::numbers::pi;

/// The cosine transform along one axis. The samples are few, so the direct sum will do.
std::vector<double> cosine_transform(const std::vector<double>& values, const Box& box, int axis) {
  const Index n = box.extent(axis), stride = axis == 0 ? 1 : box.extent(0) * (axis == 1 ? 1 : box.extent(1));
  std::vector<double> cosines(4 * n), result(values.size());
  for (Index i = 0; i < 4 * n; ++i) cosines[i] = std::cos(pi * static_cast<double>(i) / static_cast<double>(2 * n));
  box.for_each([&](const Cell& cell) {
    const Index k = cell[axis], first = box.offset(cell) - k * stride;
    double sum = 0;
    for (Index i = 0, phase = k; i < n; ++i, phase += 2 * k - (phase + 2 * k >= 4 * n ? 4 * n : 0))
      sum += values[first + i * stride] * cosines[phase];
    result[box.offset(cell)] = sum * (k == 0 ? std::numbers::sqrt2 / 2 : 1);
  });
  return result;
}

/// From the mean square of the gradient: rough, but it cannot be aliased.
double typical_wavenumber(const Habitat& habitat, std::span<const double> values, double mean) {
  const Partition& partition = habitat.partition();
  std::array<double, 2> sums{};
  habitat.for_each_cell([&](const Cell& cell, Index i) {
    sums[1] += std::pow(values[i] - mean, 2);
    for (int axis = 0; axis < partition.grid().dimension; ++axis) {
      const Cell next = across(cell, 2 * axis + 1);
      if (partition.owned().contains(next) && habitat.is_active(next))
        sums[0] += std::pow((values[partition.owned().offset(next)] - values[i]) / partition.grid().spacing(axis), 2);
    }
  });
  partition.team().reduce(sums, MPI_SUM);
  return std::sqrt(sums[0] / sums[1]);
}

}  // namespace

double dominant_wavelength(const Habitat& habitat, std::span<const double> values) {
  const Partition& partition = habitat.partition();
  const Grid& grid = partition.grid();
  const double mean = statistics(habitat, values).mean, typical = typical_wavenumber(habitat, values, mean);
  // A bounded sample: the whole domain if that leaves four points a wave, otherwise its middle.
  const Index most = std::array<Index, 4>{1, 2048, 192, 48}.at(grid.dimension);
  Box sample;
  Cell stride{1, 1, 1}, low{};
  double resolution = HUGE_VAL;
  for (int axis = 0; axis < grid.dimension; ++axis) {
    const double widest = std::max(1.0, std::min(pi / (2 * typical * grid.spacing(axis)), grid.count()));
    stride[axis] = std::min((grid.cells[axis] + most - 1) / most, static_cast<Index>(widest));
    sample.high[axis] = std::min(most, grid.cells[axis] / stride[axis]);
    low[axis] = (grid.cells[axis] - (sample.high[axis] - 1) * stride[axis]) / 2;
    resolution =
        std::min(resolution, pi / (grid.spacing(axis) * static_cast<double>(stride[axis] * sample.high[axis])));
  }
  const bool is_first = partition.team().rank() == 0;
  const Box wanted = is_first ? sample : Box{{}, {0, 0, 0}};
  std::vector<double> modes = fetch(partition, values.data(), wanted, stride, low);
  const std::vector<double> weights = habitat.is_shaped()
                                          ? fetch(partition, habitat.weights().data(), wanted, stride, low)
                                          : std::vector(modes.size(), 1.0);
  double wavelength = 0;
  if (is_first) {
    for (std::size_t i = 0; i < modes.size(); ++i) modes[i] = weights[i] > 0 ? modes[i] - mean : 0;
    for (int axis = 0; axis < grid.dimension; ++axis) modes = cosine_transform(modes, sample, axis);
    std::map<long, std::pair<double, double>> shells;  // power, and power times wavenumber
    sample.for_each([&](const Cell& k) {
      double square = 0;
      for (int axis = 0; axis < grid.dimension; ++axis) {
        square += std::pow(pi * static_cast<double>(k[axis]) /
                               (grid.spacing(axis) * static_cast<double>(stride[axis] * sample.high[axis])),
                           2);
      }
      const double power = square > 0 ? std::pow(modes[sample.offset(k)], 2) : 0;
      auto& shell = shells[std::lround(std::sqrt(square) / resolution)];
      shell = {shell.first + power, shell.second + power * std::sqrt(square)};
    });
    const auto strongest =
        std::ranges::max_element(shells, {}, [](const auto& shell) { return shell.second.first; })->second;
    wavelength = 2 * pi / (strongest.second > 0 ? strongest.second / strongest.first : typical);
  }
  return partition.team().max(wavelength);
}

}  // namespace ecotone
