#pragma once

#include "verdicts/patches.hpp"

namespace ecotone {

/// Everything that the theory says about an experiment. Collective.
Analysis analyze(const Team& team, const Specification& specification, const AnalysisRequest& request = {});

/// The model's theorems, applied to this experiment; empty where its parameters vary.
Theory theory_of(const Specification& specification, const Analysis& analysis,
                 const std::optional<Estimate>& predator_loss = {});

}  // namespace ecotone
