#pragma once

#include "space/problem.hpp"

namespace ecotone {

/// Fills in what shapes a steady state that is uneven. Either answer needs evidence; the rest is undecided. Collective.
void find_origin(Problem& problem, double time, const Fields& fields, Outcome& outcome);

}  // namespace ecotone
