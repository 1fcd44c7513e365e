#pragma once

#include "continuation/onset.hpp"

namespace ecotone {

/// The two kinds of cycle that leave a double Hopf point on a ring.
enum class Wave { standing, travelling };

/// Whether a second branch, of travelling waves, leaves this Hopf point. Collective.
bool has_travelling_waves(const Family& family, const HopfPoint& hopf);

/// The branch of cycles that leaves a Hopf point. A numerical failure ends it, and keeps its points. Where such cycles
/// are not followed it has no points, and its `end` says why. Collective.
CycleBranch follow_cycles(const Family& family, const HopfPoint& hopf, const BranchSettings& settings,
                          const KeepGoing& keep_going, Wave wave = Wave::standing);

/// From the first Lyapunov coefficient. Collective.
Criticality hopf_criticality(const Family& family, const HopfPoint& hopf);

}  // namespace ecotone
