#include "continuation/cycle_fields.hpp"

namespace ecotone {

std::vector<double> gathered(const System& line, const Fields& owned) {
  std::vector<double> part = line.make_vector();
  line.to_vector(line.pack(owned), part);
  return line.team().concatenate(part);
}

Fields scattered(const System& line, std::span<const double> whole) {
  Fields packed = line.make_state(), owned = line.problem().make_fields();
  line.from_vector(whole.subspan(line.region().first * line.member_count()), packed);
  line.unpack(packed, owned);
  return owned;
}

std::vector<double> uniform_densities(const System& system, const Fields& owned) {
  constexpr double uniform_within = 1e-7;  // far above what a solver leaves, and below any pattern
  const Fields state = system.pack(owned);
  std::vector<double> densities;
  for (int s = 0; s < state.species(); ++s) {
    const double mean = system.region().mean(state[s]);
    if (system.region().max(state[s]) - mean > uniform_within * std::abs(mean)) return {};
    densities.push_back(mean);
  }
  return densities;
}

std::vector<int> present_species(const System& system, const Fields& state) {
  std::vector<int> present;
  for (int s = 0; s < state.species(); ++s) {
    if (system.is_signed(s) || system.region().largest_magnitude(state[s]) > 0) present.push_back(s);
  }
  return present;
}

}  // namespace ecotone
