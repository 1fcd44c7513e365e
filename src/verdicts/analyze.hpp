#pragma once

#include "solvers/eigen_problem.hpp"

namespace ecotone {

/// Everything that the theory says about an experiment. Collective.
Analysis analyze(const Team& team, const Specification& specification, const FieldSink& sink = {},
                 bool with_steady_state = true);

/// The model's theorems, applied to this experiment; empty where its parameters vary.
Theory theory_of(const Specification& specification, const Analysis& analysis,
                 const std::optional<Estimate>& predator_loss = {});

}  // namespace ecotone
