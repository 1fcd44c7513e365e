#include "simulation/trace.hpp"

namespace ecotone {

Trace::Trace(const Problem& problem) : problem_(problem), peaks_(problem.species()) {
  constexpr std::array<Point, probes> places{
      {{0.43, 0.38, 0.46}, {0.17, 0.73, 0.29}, {0.81, 0.59, 0.77}}};  // off every axis of symmetry
  constexpr double rim_penalty = 1e9;                                 // farther than any cell
  const Grid& grid = problem.grid();
  const Habitat& habitat = problem.habitat();
  for (int k = 0; k < probes; ++k) {
    Cell target{};
    for (int axis = 0; axis < 3; ++axis)
      target[axis] = static_cast<Index>(places[k][axis] * static_cast<double>(grid.cells[axis]));
    std::pair<double, double> best{HUGE_VAL, HUGE_VAL};  // distance, and global offset
    for (const Span& span : habitat.spans()) {
      const Index first =
          habitat.is_shaped() ? span.start[0] : std::clamp(target[0], span.start[0], span.start[0] + span.length - 1);
      const Index last = habitat.is_shaped() ? span.start[0] + span.length - 1 : first;
      for (Cell cell{first, span.start[1], span.start[2]}; cell[0] <= last; ++cell[0]) {
        const Index distance =
            std::abs(cell[0] - target[0]) + std::abs(cell[1] - target[1]) + std::abs(cell[2] - target[2]);
        const std::pair candidate(static_cast<double>(distance) + (habitat.is_plain(cell) ? 0 : rim_penalty),
                                  static_cast<double>(grid.all().offset(cell)));
        if (candidate < best)
          std::tie(best, offsets_[k]) = std::pair(candidate, problem.partition().owned().offset(cell));
      }
    }
    const bool is_nearest = best.first == problem.team().min(best.first);
    if (problem.team().min(is_nearest ? best.second : HUGE_VAL) != best.second) offsets_[k] = -1;
  }
}

void Trace::record(Integrator& integrator, double end) {
  constexpr std::size_t most_rows = 12'000;
  constexpr double rows_in_a_run = 4000, phase_between_rows = 0.05;  // 125 rows to the fastest swing
  const Progress& progress = integrator.progress();
  for (int s = 0; s < problem_.species(); ++s) peaks_[s] = std::max(peaks_[s], progress.species[s].scale);
  if (!rows_.empty() && progress.time <= rows_.back()[0]) return;
  if (!rows_.empty() && progress.time < end &&
      progress.time - rows_.back()[0] < std::min(end / rows_in_a_run, phase_between_rows / progress.growth))
    return;
  std::vector<double> row{progress.time};
  for (int s = 0; s < problem_.species(); ++s) {
    row.insert(row.end(), {progress.species[s].min, progress.species[s].max, progress.species[s].rate});
    for (const Index offset : offsets_) row.push_back(offset >= 0 ? integrator.state()[s][offset] : -HUGE_VAL);
  }
  problem_.team().reduce(row, MPI_MAX);
  rows_.push_back(std::move(row));
  if (rows_.size() > most_rows) rows_.pop_front();
}

std::size_t Trace::row_at(double time) const {
  const auto found = std::partition_point(rows_.begin(), rows_.end() - 1,
                                          [&](const std::vector<double>& row) { return row[0] < time; });
  return found - rows_.begin();
}

std::vector<double> Trace::flattened() const {
  std::vector<double> values = peaks_;
  for (const auto& row : rows_) values.insert(values.end(), row.begin(), row.end());
  return values;
}

void Trace::restore(const std::vector<double>& flattened) {
  const Index width = 1 + problem_.species() * Index{signals};
  peaks_.assign(flattened.begin(), flattened.begin() + problem_.species());
  for (auto row = flattened.begin() + problem_.species(); flattened.end() - row >= width; row += width)
    rows_.emplace_back(row, row + width);
}

}  // namespace ecotone
