#pragma once

#include <span>

#include "ecotone/results.hpp"

namespace ecotone {

/// Whether the error of the discretisation should be a series in h^2.
enum class Regularity { smooth, irregular };

/// A value on a grid that shares few faces with the nested ones.
struct StaggeredValue {
  double spacing;  ///< over the finest grid's
  double value;
};

/// Richardson extrapolation with the observed order, from three grids that are each twice as fine as the last. NaN
/// marks a missing value, and `noise` is the error of each.
///
/// Nested grids can all misplace a jump in the same way, and then agree on a wrong value. Staggered grids misplace it
/// differently, so the error is widened by how far they lie from the curve through the nested ones.
Estimate extrapolate(const std::array<double, 3>& nested, Regularity regularity, double noise,
                     std::span<const StaggeredValue> staggered = {});

/// From two grids, whose order of convergence cannot be observed: the value takes it to be 2, and the error allows for
/// any from 1/2 up.
Estimate extrapolate_two(double coarse, double fine, double noise, std::span<const StaggeredValue> staggered = {});

/// Whether finer grids would lower an error. One within a few times the noise they would only raise.
inline bool is_grid_error(double error, double noise) { return error > 4 * noise; }

/// 1 or -1, or 0 within the error.
int sign_of(const Estimate& estimate);

}  // namespace ecotone
