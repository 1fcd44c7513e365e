#pragma once

#include "solvers/grid_sequence.hpp"

namespace ecotone {

/// Receives named fields on the experiment's own grid. Collective.
using FieldSink = std::function<void(const Problem&, const Words&, const Fields&)>;

/// Solves an `eigen` section on every grid and patch. Collective.
Eigenvalues solve_eigen_problem(const GridSequence& grids, const EigenSettings& settings, bool with_lambda,
                                const FieldSink& sink = {});

/// The experiment's own `eigen` section, on finer grids too while the sign of sigma1 is in doubt. Collective.
Eigenvalues solve_eigen_section(const Team& team, const Specification& specification, const FieldSink& sink);

}  // namespace ecotone
