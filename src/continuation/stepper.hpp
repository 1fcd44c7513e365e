#pragma once

#include "continuation/half_branch.hpp"

namespace ecotone {

/// Steps along a branch from a point, which has its spectrum, until the log or a limit ends it. Steps are sized so that
/// the tangent turns little, and every change in the spectrum is accounted for. Collective.
void step_along(Survey& survey, Corrector& corrector, int branch, CurvePoint first, std::size_t most_points,
                HalfBranchLog& log);

}  // namespace ecotone
