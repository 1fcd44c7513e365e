#pragma once

#include "system/system.hpp"

namespace ecotone {

/// Formulas that depend on time, and the sites where a `System` evaluates them: the cells for the reactions, and the
/// pieces of a wall or rim for a boundary value.
struct Forcing {
  /// Part k that depends on place alone stands in them as variable `variable::count + k`.
  Expressions formulas;
  int spatial_parts = 0;
  /// Part k at each of this rank's sites. Cells come in the order of `Habitat::for_each_cell`.
  std::function<std::vector<double>(int)> sample;
};

/// The same list on every rank, empty if nothing depends on time. The system's problem must outlive it.
std::vector<Forcing> forcing_of(const System& system);

}  // namespace ecotone
