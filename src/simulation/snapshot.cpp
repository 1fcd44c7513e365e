#include "simulation/snapshot.hpp"

namespace ecotone {

Snapshot::Snapshot(const Problem& problem, const Fields& state) {
  for (int s = 0; s < problem.species(); ++s) {
    const Species& species = problem.specification().species[s];
    Statistics& figures = statistics.emplace_back(problem.statistics(s, state[s]));
    fields.emplace_back(state[s]);
    if (species.is_signed || problem.specification().may_be_pushed_negative(s) || figures.min >= 0) continue;
    Array& copy = copies_.emplace_back(state[s].begin(), state[s].end());
    clipped_values += problem.team().sum(
        static_cast<double>(std::count_if(copy.begin(), copy.end(), [](double value) { return value < 0; })));
    largest_clipped = std::max(largest_clipped, -figures.min);
    for (double& value : copy) value = std::max(value, 0.0);
    for (double* figure : {&figures.mean, &figures.min, &figures.max, &figures.total}) *figure = std::max(*figure, 0.0);
    fields.back() = copy;
  }
}

}  // namespace ecotone
