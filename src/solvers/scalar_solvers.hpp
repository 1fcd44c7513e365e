#pragma once

#include <functional>

namespace ecotone {

using ScalarFunction = std::function<double(double)>;

/// A bracket around a sign change, narrowed to the tolerance by Alefeld, Potra and Shi's method.
std::pair<double, double> narrow_bracket(const ScalarFunction& function, double low, double high, double at_low,
                                         double at_high, double tolerance);

/// Where a function is least between two points, by Brent's method.
double minimiser(const ScalarFunction& function, double low, double high, int evaluations = 60);

}  // namespace ecotone
