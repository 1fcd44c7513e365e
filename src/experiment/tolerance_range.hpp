#pragma once

namespace ecotone {

/// Of the time steps, however it is given. Below the least, rounding exceeds the error; above the largest, the error
/// estimate means nothing.
inline constexpr double least_tolerance = 1e-14, largest_tolerance = 0.1;

}  // namespace ecotone
