#pragma once

#include "commands/study.hpp"

namespace ecotone {

/// Runs the study's experiment, with its output directory or, for a case of a sweep, in memory alone. Collective.
RunSummary simulate(Study& study, bool writes_files);

double run_memory_bytes(const Specification& specification);

}  // namespace ecotone
