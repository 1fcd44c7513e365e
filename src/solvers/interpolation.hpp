#pragma once

#include "space/problem.hpp"

namespace ecotone {

/// Interpolates owned values linearly from one grid to another of the same domain, skipping zeros outside the habitat.
/// Collective.
std::vector<double> interpolate(const Problem& from, std::span<const double> values, const Problem& to);
Fields interpolate(const Problem& from, const Fields& state, const Problem& to);

}  // namespace ecotone
