#include "system/fused_movement.hpp"

#include "system/padded_state.hpp"

namespace ecotone {

std::unique_ptr<FusedMovement> FusedMovement::of(const System& system) {
  Problem& problem = system.problem();
  std::vector<int> movers = movers_among(problem, system.members());
  std::erase_if(movers, [&](int s) { return problem.specification().species[s].transport.is_immobile(); });
  if (movers.empty()) return nullptr;
  auto fast = fuse_by_movement_matrix(problem, movers);
  return fast ? std::move(fast) : fuse_by_jacobian(problem, std::move(movers));
}

FusedMovement::FusedMovement(Problem& problem, std::vector<int> movers)
    : problem_(problem), movers_(std::move(movers)) {
  for (const int s : movers_) inputs_ |= problem.flux(s)->inputs();
}

double FusedMovement::add_rates(double time, Arrays densities, double weight, Arrays residuals) {
  const Partition& partition = problem_.partition();
  std::array<const double*, variable::max_species> filled{};
  for (const int s : members_in(inputs_)) {
    partition.exchange({densities[s]}, 1, partition.periodic());
    filled.at(s) = densities[s];
  }
  const Flux::State state{time, std::span(filled).first(densities.size())};
  for (const int s : movers_) problem_.flux(s)->add_rates(state, weight, residuals[s]);
  return problem_.team().max(linearise(state));
}

}  // namespace ecotone
