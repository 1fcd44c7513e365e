#include "simulation/transects.hpp"

#include <numbers>
#include <numeric>

#include "simulation/feedback.hpp"

namespace ecotone {
namespace {

/// Lines along each axis, by dimension, counted along one other axis; and points on a line.
constexpr std::array<Index, 4> lines_across{1, 1, 24, 4};
constexpr Index most_points = 2048;
constexpr int most_newton_steps = 40;
/// Relative steps of Newton's method: the longest, and one so short that the equilibrium is found.
constexpr double longest_step = 0.7, converged_step = 1e-8;
/// A wave's height must be this many times the relative variation of the equilibria beneath it.
constexpr double height_over_habitat = 2;
/// A pattern that has grown large spaces its peaks more widely than the longest ripple that grows, by up to this.
constexpr double spacing_over_band = 2;

/// A point of a line.
struct Station {
  std::vector<double> density, rate, equilibrium;  ///< by species
  double least_mu = 0, most_mu = 0;                ///< the equilibrium's Turing band; zero if there is none
};

struct Line {
  double spacing;
  std::vector<Cell> cells;
};

std::vector<Line> lines_through(const Grid& grid) {
  std::vector<Line> lines;
  for (int axis = 0; axis < grid.dimension; ++axis) {
    Box starts;
    for (int other = 0; other < grid.dimension; ++other)
      starts.high[other] = other == axis ? 1 : std::min(grid.cells[other], lines_across.at(grid.dimension));
    const Index stride = (grid.cells[axis] + most_points - 1) / most_points;
    starts.for_each([&](Cell cell) {
      for (int other = 0; other < grid.dimension; ++other)
        cell[other] = (2 * cell[other] + 1) * grid.cells[other] / (2 * starts.high[other]);
      lines.push_back({static_cast<double>(stride) * grid.spacing(axis), {}});
      for (cell[axis] = 0; cell[axis] < grid.cells[axis]; cell[axis] += stride) lines.back().cells.push_back(cell);
    });
  }
  return lines;
}

/// One step of Newton's method in a cell, on the rates per head and the logarithms of the densities, which keeps it
/// from the equilibria that lack a species. Returns the step's relative length.
double step_towards_equilibrium(const System& system, const LocalReactions& reactions, Index cell,
                                const std::vector<int>& all, const std::vector<double>& scales, Fields& state) {
  const Dense block = reactions.relative_block(cell, all);
  const auto solver = is_finite(block) ? inverse(block) : std::nullopt;
  if (!solver) return HUGE_VAL;
  std::vector<double> steps(all.size());
  double length = 0;
  for (const int s : all) {
    for (const int other : all) steps[s] -= (*solver)[s * all.size() + other] * reactions.rate(cell, other);
    steps[s] /= system.is_signed(s) ? scales[s] : state[s][cell];
    length = std::isfinite(steps[s]) ? std::max(length, std::abs(steps[s])) : HUGE_VAL;
  }
  if (std::isinf(length)) return length;
  for (const int s : all) {
    const double step = steps[s] * longest_step / std::max(length, longest_step);
    state[s][cell] = system.is_signed(s) ? state[s][cell] + step * scales[s] : state[s][cell] * std::exp(step);
  }
  return length;
}

/// Gives the stations that have none an equilibrium with a Turing band, where one is found from `state`.
void seek_turing_equilibria(const System& system, double time, Fields state, const std::vector<double>& scales,
                            const std::vector<Station*>& stations) {
  std::vector<int> all(state.species());
  std::iota(all.begin(), all.end(), 0);
  std::vector<Index> pending;
  for (Index i = 0; i < state.cells(); ++i) {
    if (stations[i]->most_mu == 0) pending.push_back(i);
  }
  for (int step = 0; step < most_newton_steps && !pending.empty(); ++step) {
    const LocalReactions reactions(system, time, state);
    std::erase_if(pending, [&](Index i) {
      const double length = step_towards_equilibrium(system, reactions, i, all, scales, state);
      if (length > converged_step) return std::isinf(length);
      for (const int s : all) stations[i]->equilibrium[s] = state[s][i];
      const std::vector<double> roots = neutral_ripples(reactions.relative_block(i, all), reactions.movement(i, all));
      if (!roots.empty() && roots.size() % 2 == 0)
        stations[i]->least_mu = roots[0], stations[i]->most_mu = roots.back();
      return true;
    });
  }
}

/// Each rank has filled in its own stations, and the others are zero.
void share(const Team& team, std::vector<Station>& stations) {
  const auto for_each_value = [&](const auto& visit) {
    for (Station& station : stations) {
      for (auto* values : {&station.density, &station.rate, &station.equilibrium})
        std::ranges::for_each(*values, visit);
      visit(station.least_mu);
      visit(station.most_mu);
    }
  };
  std::vector<double> values;
  for_each_value([&](double value) { values.push_back(value); });
  team.reduce(values, MPI_SUM);
  auto next = values.begin();
  for_each_value([&](double& value) { value = *next++; });
}

std::vector<Station> stations_on(const Line& line, const System& whole, double time, const Fields& fields,
                                 const std::vector<double>& means, const std::vector<double>& scales) {
  const Habitat& habitat = whole.problem().habitat();
  const Partition& partition = habitat.partition();
  const std::vector<double> zeros(fields.species());
  std::vector<Station> stations(line.cells.size(), {zeros, zeros, zeros});
  std::vector<Station*> own;
  Region region;
  region.habitat = &habitat;
  for (std::size_t k = 0; k < stations.size(); ++k) {
    const Cell& cell = line.cells[k];
    if (!partition.owned().contains(cell) || !habitat.is_active(cell)) continue;
    region.spans.push_back({cell, 1, partition.offset(cell), partition.owned().offset(cell)});
    own.push_back(&stations[k]);
  }
  region.size = std::ssize(own);
  const System system = whole.restricted(region);
  const Fields state = system.pack(fields);
  const LocalReactions reactions(system, time, state);
  Fields even = state;
  for (int s = 0; s < state.species(); ++s) {
    std::ranges::fill(even[s], means[s]);
    for (Index i = 0; i < region.size; ++i) own[i]->density[s] = state[s][i], own[i]->rate[s] = reactions.rate(i, s);
  }
  seek_turing_equilibria(system, time, even, scales, own);
  seek_turing_equilibria(system, time, state, scales, own);
  share(whole.team(), stations);
  return stations;
}

/// The stretch runs from a crest through a trough to the next crest, or the other way about.
bool is_turing_wave(std::span<const Station> stretch, const Station& middle, double spacing, int species,
                    const std::vector<double>& scales) {
  const double mu = std::pow(2 * std::numbers::pi / (spacing * static_cast<double>(stretch.size() - 1)), 2);
  if (mu > middle.most_mu || mu * spacing_over_band * spacing_over_band < middle.least_mu) return false;
  double variation = 0;
  for (const Station& station : stretch) {
    if (station.most_mu == 0) return false;
    for (std::size_t s = 0; s < scales.size(); ++s)
      variation = std::max(variation, std::abs(station.equilibrium[s] - middle.equilibrium[s]) / scales[s]);
  }
  const double height = std::min(std::abs(stretch.front().density[species] - middle.density[species]),
                                 std::abs(stretch.back().density[species] - middle.density[species]));
  return height > std::max(height_over_habitat * variation, uniform_within) * scales[species];
}

/// Only crests above the equilibrium and troughs below it count, and only those that the reactions make. A narrow
/// place between lethal edges is a trough too, but there the reactions add what the edges take.
bool has_turing_wave(std::span<const Station> stations, double spacing, int species,
                     const std::vector<double>& scales) {
  std::vector<std::size_t> turns;
  double last_side = 0;
  for (std::size_t k = 1; k + 1 < stations.size(); ++k) {
    const Station& here = stations[k];
    const double density = here.density[species], side = density > here.equilibrium[species] ? 1 : -1;
    const bool is_turn = side * (density - stations[k - 1].density[species]) > 0 &&
                         side * (density - stations[k + 1].density[species]) >= 0;
    if (here.most_mu == 0 || !is_turn || side * here.rate[species] <= 0) continue;
    if (std::exchange(last_side, side) == side) turns.pop_back();
    turns.push_back(k);
    if (turns.size() < 3) continue;
    const std::size_t first = turns[turns.size() - 3];
    if (is_turing_wave(stations.subspan(first, k - first + 1), stations[turns[turns.size() - 2]], spacing, species,
                       scales))
      return true;
  }
  return false;
}

}  // namespace

bool shows_turing_wave(const System& system, double time, const Fields& fields) {
  std::vector<double> means, scales;
  for (int s = 0; s < fields.species(); ++s) {
    const Statistics figures = statistics(system.problem().habitat(), fields[s]);
    means.push_back(figures.mean);
    scales.push_back(std::max(std::abs(figures.min), std::abs(figures.max)));
  }
  for (const Line& line : lines_through(system.problem().grid())) {
    const std::vector<Station> stations = stations_on(line, system, time, fields, means, scales);
    for (int s = 0; s < fields.species(); ++s) {
      if (has_turing_wave(stations, line.spacing, s, scales)) return true;
    }
  }
  return false;
}

}  // namespace ecotone
