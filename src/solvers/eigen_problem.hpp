#pragma once

#include "solvers/ladder.hpp"

namespace ecotone {

/// Receives named fields on the experiment's own grid. Collective.
using FieldSink = std::function<void(const Problem&, const Words&, const Fields&)>;

/// Solves an `eigen` section on every rung and patch. Collective.
Eigenvalues solve_eigen_problem(const Ladder& ladder, const EigenSettings& settings, bool with_lambda,
                                const FieldSink& sink = {});

}  // namespace ecotone
