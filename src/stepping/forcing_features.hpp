#pragma once

#include "formula/program.hpp"

namespace ecotone {

/// A comparison or step that changes with time.
struct Switch {
  /// A kink, from abs, min or max, leaves the formula continuous.
  enum class Kind { jump, kink };

  Kind kind;
  Expression state;  ///< constant between the switching times
  Expression slope;  ///< the time derivative of what is compared
};

/// A smooth function can hide nothing within a step of length h if h |rate| <= allowance throughout it.
struct ChangeLimit {
  Expression rate, allowance;
};

/// What besides time a feature depends on.
enum class DependsOn { time_alone, place, densities };

/// The operations in some formulas that can make a brief event. Each is judged by its own argument, so a pulse is
/// found whatever its height and whatever is added to it.
struct ForcingFeatures {
  std::vector<Switch> switches;
  std::vector<ChangeLimit> limits;
};

/// The features of the formulas, by `DependsOn`. `variables` is one more than the highest variable in them.
/// `resolution` is the share of its own scale by which the argument of a function may change in a step.
std::array<ForcingFeatures, 3> forcing_features(const Expressions& formulas, int variables, double resolution);

}  // namespace ecotone
