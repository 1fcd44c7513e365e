#include "system/fused_movement.hpp"

#include <algorithm>

#include "experiment/movement.hpp"
#include "system/padded_state.hpp"

namespace ecotone {

Reactions::Rows rows_at(const Flux::State& state, const Span& span) {
  Reactions::Rows rows{};
  for (std::size_t s = 0; s < state.densities.size(); ++s) rows.at(s) = state.densities[s] + span.padded;
  return rows;
}

bool is_stiff_by_matrix_alone(const Specification& specification) {
  for (int s = 0; s < std::ssize(specification.species); ++s) {
    const Transport& transport = specification.species[s].transport;
    if (transport.is_plain()) continue;
    VariableSet used = transport.preference.value.variables();
    for (const auto* responses : {&transport.taxis, &transport.cross_diffusion}) {
      for (const Response& one : *responses) used |= one.strength.value.variables();
    }
    if (transport.inside || !specification.is_closed(transport) || (used & variable::space) != 0 ||
        transport.diffusion.value.uses(~(variable::only(s) | variable::time)) || !profile_of(transport).is_constant())
      return false;
  }
  return true;
}

std::unique_ptr<FusedMovement> FusedMovement::of(const System& system) {
  Problem& problem = system.problem();
  std::vector<int> movers = movers_among(problem, system.members());
  std::erase_if(movers, [&](int s) { return problem.specification().species[s].transport.is_immobile(); });
  if (movers.empty()) return nullptr;
  if (is_stiff_by_matrix_alone(problem.specification())) {
    if (auto fused = fuse_with_constant_diffusion(problem, movers)) return fused;
    if (auto fused = fuse_with_local_matrices(problem)) return fused;
  }
  return fuse_with_jacobian(problem, std::move(movers));
}

FusedMovement::FusedMovement(Problem& problem, std::vector<int> members)
    : problem_(problem), members_(std::move(members)) {
  for (const int s : members_) inputs_ |= problem.flux(s) != nullptr ? problem.flux(s)->inputs() : 0;
}

double FusedMovement::add_rates(double time, Arrays densities, std::span<const Range> ranges, double weight,
                                Arrays residuals) {
  const Partition& partition = problem_.partition();
  std::array<const double*, variable::max_species> filled{};
  std::ranges::copy(densities, filled.begin());
  for (const int s : members_in(inputs_)) partition.exchange({densities[s]}, 1, partition.periodic());
  const Flux::State state{time, std::span(filled).first(densities.size())};
  for (const int s : members_) {
    if (const Flux* flux = problem_.flux(s)) {
      flux->add_rates(state, weight, residuals[s]);
    } else if (!problem_.diffusion(s).is_immobile()) {
      problem_.diffusion(s).stencil().add_product(densities[s], weight, residuals[s]);
    }
  }
  return problem_.team().max(linearise(state, ranges, weight));
}

}  // namespace ecotone
