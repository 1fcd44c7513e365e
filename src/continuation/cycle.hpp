// One cycle, with what is reported of it.
#pragma once

#include "continuation/floquet_modes.hpp"
#include "ecotone/branches.hpp"

namespace ecotone {

struct Cycle {
  Orbit orbit;
  Floquet floquet{};
  std::optional<RippleGrowth> ripple{};  ///< the fastest, on a uniform cycle in a habitat
  BranchPoint point{};
};

/// With its statistics and its stability. `modes` is a store that serves a whole branch.
Cycle inspect(const LinearisedOrbit& linearised, HabitatModes& modes);
/// An orbit's key, period, means and extremes.
BranchPoint statistics_of(const Orbit& orbit, const CycleEquations& equations);
/// None where the leading multiplier is within its error of the unit circle, or within `margin` of it.
std::optional<bool> is_stable(const Cycle& cycle, double margin = 0);

/// The cycle near a guess, on a mesh that resolves it. Throws a numerical failure that gives the reason.
struct ResolvedOrbit {
  ResolvedOrbit(const CycleFamily& family, const Orbit& guess, const Plane& plane);
  std::optional<LinearisedOrbit> linearised;
  int iterations = 0;  ///< of Newton's method from the guess
};

}  // namespace ecotone
