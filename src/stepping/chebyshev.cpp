#include "stepping/chebyshev.hpp"

namespace ecotone {
namespace {

/// R = middle + amplitude T_m(x) with x = cos(zero_angle/m) at z = 0 and x = cosh(pole_angle/m) at z = 1.
struct Band {
  double amplitude, zero_angle, pole_angle;

  /// A stiff mode is multiplied by R times the predictor, which is stable for -1/(2^k - 1) < R < 1/(1 + (2
  /// cos(pi/k))^k). `share` of that band is used, and the rest left for the reactions and for changes of step.
  Band(int order, double share) {
    constexpr std::array upper_ends{0.6, 0.6, 0.5, 0.2, 0.083};
    const double lower = share * std::min(0.6, 1 / (std::ldexp(1.0, order) - 1)),
                 upper = share * upper_ends.at(order - 1);
    const double middle = (upper - lower) / 2;
    amplitude = (upper + lower) / 2;
    zero_angle = std::acos(-middle / amplitude);
    pole_angle = std::acosh((1 - middle) / amplitude);
  }

  /// dx/dz, free of cancellation.
  [[nodiscard]] double slope(double m) const {
    return 2 * (std::pow(std::sinh(pole_angle / m / 2), 2) + std::pow(std::sin(zero_angle / m / 2), 2));
  }
  /// The largest -z for which x >= -1.
  [[nodiscard]] double reach(double m) const { return (1 + std::cos(zero_angle / m)) / slope(m); }
};

constexpr double widest_share = 0.8;

}  // namespace

double corrector_degree(int order, double gamma, double radius) {
  const Band band(order, widest_share);
  return std::sqrt(gamma * radius) * std::hypot(band.zero_angle, band.pole_angle) / 2;
}

Recurrence corrector_polynomial(int order, double gamma, double radius) {
  const double needed = gamma * radius;
  if (needed == 0) return {0, 0, {1}};
  Band band(order, widest_share);
  double m = std::max(2.0, std::ceil(corrector_degree(order, gamma, radius)));
  while (band.reach(m) < needed) ++m;
  // Rounding the degree up leaves slack, which buys a narrower band and so a more exact solve.
  for (double share = widest_share * 0.8; share > 1e-4 && Band(order, share).reach(m) >= needed; share *= 0.8)
    band = Band(order, share);

  // (T_j(x*) - T_j(x))/(x* - x) obeys Chebyshev's recurrence with the source 2 T_j(x*).
  const double slope = band.slope(m), first = band.amplitude * slope;
  Recurrence recurrence{2 * std::cos(band.zero_angle / m), 2 * slope * gamma, {first}};
  for (int j = 1; j < m; ++j) recurrence.gains.push_back(2 * first * std::cosh(j * band.pole_angle / m));
  return recurrence;
}

}  // namespace ecotone
