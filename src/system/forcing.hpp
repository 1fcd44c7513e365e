#pragma once

#include "system/system.hpp"

namespace ecotone {

/// Formulas that depend on time, and the sites where a `System` evaluates them: each kind of habitat in each cell for
/// the reactions, and the pieces of a wall or rim for a boundary value.
struct Forcing {
  /// Parts that depend on place alone stand in them as variables from `variable::count` on.
  Expressions formulas;
  int variables = variable::count;  ///< one more than the highest
  /// Such a variable's value at each of this rank's sites.
  std::function<std::vector<double>(int)> sample;
  /// For the reactions, the owned offset of each site's cell.
  std::function<std::vector<Index>()> cells;
};

/// The same list on every rank, empty if nothing depends on time. The system's problem must outlive it.
std::vector<Forcing> forcing_of(const System& system);

}  // namespace ecotone
