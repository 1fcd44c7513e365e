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
  bool pushed = false;     ///< whether cross-diffusion moves it even where it is absent, so that it does not vanish
  bool excluded = false;   ///< whether its zone leaves out all of the patch

  [[nodiscard]] bool can_be_absent() const { return vanishes && !supplied; }
};
using Populations = std::vector<Population>;

/// From the reactions alone, so none is supplied or harvested.
Populations populations_of(const Specification& specification);
/// Whether any of a system's region lies in a species' zone. Collective.
bool lives_on(const System& patch, int species);
/// With what the boundary values do on a system's region. Collective.
Populations populations_on(const System& patch);

}  // namespace ecotone
