#include "solvers/scalar_solvers.hpp"

#include <boost/math/tools/minima.hpp>
#include <boost/math/tools/toms748_solve.hpp>

namespace ecotone {

std::pair<double, double> narrow_bracket(const ScalarFunction& function, double low, double high, double at_low,
                                         double at_high, double tolerance) {
  constexpr double near_zero_share = 1e-6;  // of the bracket: a root at zero has no size to be relative to
  std::uintmax_t evaluations = 150;         // if they run out, the bracket returned is just wider
  const auto is_narrow = [&](double a, double b) {
    return b - a <= tolerance * std::max(std::abs(a), std::abs(b)) ||
           b - a < near_zero_share * tolerance * (high - low);
  };
  return boost::math::tools::toms748_solve(function, low, high, at_low, at_high, is_narrow, evaluations);
}

double minimiser(const ScalarFunction& function, double low, double high, int evaluations) {
  constexpr int bits = 26;  // half of a double's, since a function is flat to rounding that near its minimum
  auto budget = static_cast<std::uintmax_t>(evaluations);
  const auto on_unit_interval = [&](double share) { return function(low + share * (high - low)); };
  return low + (high - low) * boost::math::tools::brent_find_minima(on_unit_interval, 0.0, 1.0, bits, budget).first;
}

}  // namespace ecotone
