#pragma once

#include "verdicts/threshold.hpp"

namespace ecotone {

/// Invasion thresholds and bifurcations of a habitat whose steady states need not be uniform. Where the key leaves its
/// shape alone, each patch is searched on its own, and they are shared among the ranks. Collective.
void add_habitat_thresholds(const Family& family, const Specification& typical, Thresholds& result);

}  // namespace ecotone
