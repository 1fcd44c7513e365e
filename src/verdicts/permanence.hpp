#pragma once

#include "verdicts/equilibria.hpp"
#include "verdicts/populations.hpp"

namespace ecotone {

/// What a verdict rests on, beside the invasion rates themselves.
struct Assumptions {
  Populations populations;
  /// Why the densities are not shown to be bounded. It is asked only when the verdict depends on it.
  std::function<std::optional<std::string>()> unbounded;
  /// Why the residents may have steady states that are not among those invaded.
  Words untested_states;
};

/// Fills in the verdict from the invasion rates and residents. Returns whether more exact rates could settle it.
bool decide_permanence(const Specification& specification, const Assumptions& assumptions, Permanence& permanence);

/// The verdict for a habitat of several patches: the species persist if they do in any.
Permanence combine_patches(const std::vector<Patch>& patches);

/// For example "predator invading prey".
std::string invasion_name(const Invasion& invasion);
bool has_same_species(const Invasion& a, const Invasion& b);

}  // namespace ecotone
