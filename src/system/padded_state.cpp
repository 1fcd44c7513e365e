#include "system/padded_state.hpp"

#include <algorithm>

namespace ecotone {

PaddedState::PaddedState(const Problem& problem, const std::vector<int>& movers, VariableSet absent)
    : partition_(&problem.partition()), absent_(absent), arrays_(problem.species()), densities_(problem.species()) {
  VariableSet needed = 0;
  for (const int s : movers) needed |= problem.flux(s)->inputs();
  for (const int s : members_in(needed & ~absent)) {
    arrays_[s] = partition_->make_padded();
    densities_[s] = arrays_[s].data();
  }
  needed_ = members_in(needed & ~absent);
}

Flux::State PaddedState::load(double time, const Fields& state, const std::vector<Span>& spans, bool packed) {
  for (const int s : needed_) {
    Index position = 0;
    for (const Span& span : spans) {
      std::copy_n(&state[s][packed ? position : span.owned], span.length, &arrays_[s][span.padded]);
      position += span.length;
    }
    partition_->exchange({arrays_[s].data()}, 1, partition_->periodic());
  }
  return {time, densities_, absent_};
}

std::vector<int> movers_among(const Problem& problem, const std::vector<int>& species) {
  std::vector<int> movers;
  std::ranges::copy_if(species, std::back_inserter(movers), [&](int s) { return problem.flux(s) != nullptr; });
  return movers;
}

}  // namespace ecotone
