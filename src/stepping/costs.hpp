// Rough models of what the methods cost in time and memory.
#pragma once

#include "stepping/stepper.hpp"

namespace ecotone {

/// Whether a Rosenbrock method would clearly be cheaper than stabilised steps of this length on the way to `target`.
/// It counts no ranks, so that every job makes the same choice.
bool favours_implicit_method(const Workspace& workspace, double step, double target);

}  // namespace ecotone
