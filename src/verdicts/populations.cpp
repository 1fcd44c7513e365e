#include "verdicts/populations.hpp"

#include "formula/calculus.hpp"

namespace ecotone {

Populations populations_of(const Specification& specification) {
  Populations populations;
  for (int s = 0; s < std::ssize(specification.species); ++s) {
    const bool is_memory = specification.kinetics.model->memory && s + 1 == std::ssize(specification.species);
    if (!is_memory) populations.emplace_back().name = specification.species[s].name;
    populations.back().members.push_back(s);
    populations.back().set |= variable::only(s);
  }
  for (auto& population : populations) {
    population.pushed =
        std::ranges::any_of(population.members, [&](int s) { return specification.may_be_pushed_negative(s); });
    population.vanishes = !population.pushed && std::ranges::all_of(population.members, [&](int s) {
      return !specification.species[s].is_signed && vanishes_with(specification.species[s].reaction, population.set);
    });
  }
  return populations;
}

bool lives_on(const System& patch, int species) {
  if (!patch.problem().specification().species[species].transport.inside) return true;
  return patch.mean(species, std::vector<double>(patch.region().size, 1)) > 0;
}

Populations populations_on(const System& patch) {
  Populations populations = populations_of(patch.problem().specification());
  for (auto& population : populations) {
    std::array<double, 2> signs_met{};  // negative, and positive
    for (const int s : population.members) {
      Diffusion& diffusion = patch.problem().geometry(s);
      for (const auto& source : diffusion.sources(0)) {
        const int sign = patch.region().position_of(source.cell) ? diffusion.sign_of(source) : 0;
        if (sign != 0) signs_met[sign > 0 ? 1 : 0] = 1;
      }
    }
    patch.team().reduce(signs_met, MPI_MAX);
    population.excluded = !lives_on(patch, population.members[0]);
    population.harvested = signs_met[0] > 0;
    population.supplied = signs_met[1] > 0;
  }
  return populations;
}

}  // namespace ecotone
