#pragma once

#include "verdicts/equilibria.hpp"

namespace ecotone {

/// What invades as one: a species, or the predator with its memory.
struct Population {
  std::string name;
  std::vector<int> members;
  VariableSet set = 0;
  bool vanishes = false;  ///< whether its rates are zero when it is absent
  bool supplied = false;  ///< by a boundary value

  [[nodiscard]] bool can_be_absent() const { return vanishes && !supplied; }
};

std::vector<Population> populations_of(const Specification& specification);

/// The invasion rates at each boundary equilibrium, where those are steady states of the habitat too.
Permanence uniform_invasions(const Specification& specification, const WellMixed& kinetics);

/// Fills in the verdict from the invasion rates and residents. `all_residents` says that the residents' unstable
/// states are among them.
void decide_permanence(const Specification& specification, Permanence& permanence, bool all_residents);

/// The verdict for a habitat of several patches: the species persist if they do in any.
Permanence combine_patches(const std::vector<Patch>& patches);

}  // namespace ecotone
