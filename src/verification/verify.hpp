#pragma once

#include "experiment/specification.hpp"
#include "petsc/collective.hpp"

namespace ecotone {

/// Tests the analysis of an experiment by simulation. `document` is JSON as from `analyze`, or empty;
/// its values replace the computed ones. Collective.
Verification verify_predictions(const Team& team, const Specification& specification, const std::string& document,
                                Analysis* analysis = nullptr);

}  // namespace ecotone
