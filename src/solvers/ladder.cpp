#include "solvers/ladder.hpp"

namespace ecotone {
namespace {

double cell_budget(const Specification& specification, Effort effort) {
  const int dimension = specification.domain.grid.dimension;
  if (effort == Effort::coupled) return std::array{1, 4096, 17'000, 14'000}.at(dimension);
  const auto& inside = specification.domain.inside;
  const bool has_pixels = inside && inside->value.uses(variable::rasters);  // coarsening would change the shape
  return std::array{1, 4096, has_pixels ? 300'000 : 70'000, 120'000}.at(dimension);
}

}  // namespace

std::array<Grid, 3> ladder_grids(const Specification& specification, Effort effort) {
  const Grid& own = specification.domain.grid;
  const double budget = cell_budget(specification, effort);
  double finest = 4;  // relative to the experiment's grid
  while (finest > (effort == Effort::scalar ? 1 : 0) && own.count() * std::pow(finest, own.dimension) > budget)
    finest /= 2;
  if (finest < 1) finest = std::pow(budget / own.count(), 1.0 / own.dimension);
  std::array<Grid, 3> grids{own, own, own};
  for (int axis = 0; axis < own.dimension; ++axis) {
    const Index coarsest =
        std::max<Index>(std::lround(static_cast<double>(own.cells[axis]) * finest / 4), own.cells[axis] > 1 ? 2 : 1);
    for (int level = 0; level < 3; ++level) grids[level].cells[axis] = coarsest << level;
  }
  return grids;
}

Estimate extrapolate(const std::array<double, 3>& values, bool smooth, double noise) {
  const auto [coarse, middle, fine] = values;
  const double first = middle - coarse, second = fine - middle;
  Estimate estimate{fine, fine, noise, {}};
  if (std::isnan(first) || std::isnan(second)) {
    estimate.error = std::isnan(second) ? std::numeric_limits<double>::infinity() : 3 * std::abs(second) + noise;
    return estimate;
  }
  if (std::abs(first) <= noise && std::abs(second) <= noise) return estimate;
  if (first * second > 0) estimate.order = std::log2(first / second);
  const double order = estimate.order.value_or(0);
  if (smooth && std::abs(order - 2) < 0.25) {  // Romberg; the error is what the first extrapolation had left
    const double change = (fine + second / 3) - (middle + first / 3);
    estimate.value = fine + second / 3 + change / 15;
    estimate.error += std::abs(change) + noise;
  } else if (order > 0.6 && order < 3) {
    const double correction = second / (std::exp2(std::min(order, 2.0)) - 1);
    estimate.value = fine + correction;
    estimate.error += 1.25 * std::max(std::abs(correction), std::abs(first) / 12);
  } else {  // not converging in a regular way, so the differences themselves are all there is to go on
    estimate.error += std::max(3 * std::abs(second), std::abs(first) / 2);
  }
  return estimate;
}

bool is_smooth(const Specification& specification) {
  const auto is_rough = [](const Expression& part) {
    return part.uses(variable::rasters) || (part.can_switch() && part.uses(variable::space));
  };
  Expressions parts = specification.reactions();
  for (const auto& species : specification.species) parts.push_back(species.transport.diffusion.value);
  if (specification.eigen)
    parts.insert(parts.end(), {specification.eigen->weight.value, specification.eigen->transport.diffusion.value});
  return !specification.domain.inside && std::none_of(parts.begin(), parts.end(), is_rough);
}

Ladder::Ladder(const Team& team, const Specification& specification, Effort effort)
    : smooth_(is_smooth(specification)) {
  const Grid& own = specification.domain.grid;
  const auto three = ladder_grids(specification, effort);
  std::vector<Grid> grids(three.begin(), three.end());
  const auto is_own = [&](const Grid& grid) { return grid.cells == own.cells; };
  has_own_grid_ =
      effort == Effort::scalar || own.count() <= (own.dimension == 3 ? 1 : 4) * cell_budget(specification, effort);
  if (has_own_grid_ && std::none_of(grids.begin(), grids.end(), is_own)) grids.push_back(own);
  if (has_own_grid_) reference_ = std::find_if(grids.begin(), grids.end(), is_own) - grids.begin();
  require_memory(team, specification.domain, 900 * std::max(grids[2].count(), grids.back().count()));

  rungs_.resize(grids.size());
  const auto build = [&](std::size_t level) {
    rungs_[level].problem = std::make_unique<Problem>(team, specification, grids[level], level == reference_);
    rungs_[level].regions = find_patches(rungs_[level].problem->habitat());
  };
  build(reference_);  // first, so that a fault in the input is reported at one of the user's own cells
  std::vector<Point> anchors;
  for (const Region& region : reference().regions) anchors.push_back(region.anchor);
  for (std::size_t level = 0; level < grids.size(); ++level) {
    if (level != reference_) build(level);
    Rung& rung = rungs_[level];
    rung.matches = rung.regions.empty() ? std::vector(anchors.size(), -1) : regions_at(rung.regions, anchors);
  }
}

Estimate Ladder::estimate(const std::vector<double>& values, double noise) const {
  Estimate result = extrapolate({values[0], values[1], values[2]}, smooth_, noise);
  if (std::isnan(result.value)) result.value = values[reference_];
  result.grid = has_own_grid_ ? values[reference_] : std::nan("");
  return result;
}

std::vector<double> interpolate(const Problem& from, std::span<const double> values, const Problem& to) {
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
    result[offset] = total > 0.01 ? sum / total : 0;
  });
  return result;
}

}  // namespace ecotone
