#pragma once

#include "system/system.hpp"

namespace ecotone {

/// What invades as one: a species, or the predator with its memory.
struct Population {
  std::string name;
  std::vector<int> members;
  VariableSet set = 0;
  bool vanishes = false;   ///< whether its rates are zero when it is absent
  bool supplied = false;   ///< whether a boundary value adds individuals somewhere on the patch
  bool harvested = false;  ///< whether one removes them

  [[nodiscard]] bool can_be_absent() const { return vanishes && !supplied; }
};
using Populations = std::vector<Population>;

/// From the reactions alone, so none is supplied or harvested.
Populations populations_of(const Specification& specification);
/// With what the boundary values do on a system's region. Collective.
Populations populations_on(const System& patch);

}  // namespace ecotone
