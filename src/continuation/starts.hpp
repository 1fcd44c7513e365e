// The states from which a patch's branches are followed. All functions are collective.
#pragma once

#include "continuation/equations.hpp"

namespace ecotone {

/// The values of the key at which states are sought.
struct SampleValues {
  std::vector<double> inner;  ///< unlikely to be special
  std::vector<double> all;    ///< those, then the file's own, and the ends of the range
};
SampleValues sample_values(const BranchContext& context);

/// Those that `analyze` finds at one value. A uniform one has one cell.
std::vector<State> analysed_states(const BranchContext& context, double value, Words& notes);

/// Whether a species has `initial: {file: ...}`.
bool starts_from_file(const Document& document);
/// The steady state nearest to the experiment's initial one, at the file's own value of the key.
std::optional<State> state_from_file(BranchContext context, Words& notes);

/// For each species, a fraction of its usual density among some states.
std::vector<double> least_units(const Slice& slice, const std::vector<State>& states);

}  // namespace ecotone
