#include "stepping/chebyshev.hpp"

#include <utility>

#include "text/fail.hpp"

namespace ecotone {
namespace {

/// At low orders R could come near 1 or -1, but stiff modes would then hardly be damped.
constexpr double largest_residual = 0.6;
/// 1/(1 + (2 cos(pi/k))^k), rounded down, for the orders k = 1 to 5.
constexpr std::array upper_ends{largest_residual, largest_residual, 0.5, 0.2, 0.083};
/// The shares of the stable band that are tried: the widest, and each this much narrower down to the narrowest.
constexpr double widest_share = 0.8, narrowing = 0.8, narrowest_share = 1e-4;
/// Rounding in the recurrence grows as the square of the degree, and would here reach a hundredth.
constexpr double highest_degree = 1e7;

/// R = middle + amplitude T_m(x) with x = cos(zero_angle/m) at z = 0 and x = cosh(pole_angle/m) at z = 1.
struct Band {
  double amplitude, zero_angle, pole_angle;
  double angle;  ///< their root sum of squares, which fixes the reach at high degree

  /// A stiff mode is multiplied by R times the predictor, which is stable for -1/(2^k - 1) < R < 1/(1 + (2
  /// cos(pi/k))^k). `share` of that band is used, and the rest left for the reactions and for changes of step.
  Band(int order, double share) {
    const double lower = share * std::min(largest_residual, 1 / (std::ldexp(1.0, order) - 1)),
                 upper = share * upper_ends.at(order - 1);
    const double middle = (upper - lower) / 2;
    amplitude = (upper + lower) / 2;
    zero_angle = std::acos(-middle / amplitude);
    pole_angle = std::acosh((1 - middle) / amplitude);
    angle = std::hypot(zero_angle, pole_angle);
  }

  /// dx/dz, free of cancellation.
  [[nodiscard]] double slope(double m) const {
    return 2 * (std::pow(std::sinh(pole_angle / m / 2), 2) + std::pow(std::sin(zero_angle / m / 2), 2));
  }
  /// The largest -z for which x >= -1.
  [[nodiscard]] double reach(double m) const { return (1 + std::cos(zero_angle / m)) / slope(m); }
};

/// From the widest to the narrowest.
const std::vector<Band>& bands_of(int order) {
  static const auto table = [] {
    std::array<std::vector<Band>, upper_ends.size()> bands;
    for (int k = 1; k <= std::ssize(bands); ++k) {
      for (double share = widest_share; share > narrowest_share; share *= narrowing)
        bands[k - 1].emplace_back(k, share);
    }
    return bands;
  }();
  return table.at(order - 1);
}

}  // namespace

double CorrectorPolynomial::degree(int order, double gamma, double radius) {
  return std::sqrt(gamma * radius) * bands_of(order)[0].angle / 2;
}

double CorrectorPolynomial::reach(int degree, std::size_t band) {
  if (std::ssize(reaches_) <= degree) reaches_.resize(degree + 1);
  std::vector<double>& known = reaches_[degree];
  while (known.size() <= band) known.push_back(bands_of(order_)[known.size()].reach(degree));
  return known[band];
}

const Recurrence& CorrectorPolynomial::for_step(int order, double gamma, double shrink, double radius) {
  gamma = shrink * gamma;
  const double needed = gamma * radius;
  if (std::exchange(order_, order) != order) {
    reaches_.clear();
    degree_ = 0;
  }
  const double estimate = std::max(2.0, std::ceil(degree(order, gamma, radius)));
  if (!(estimate < highest_degree)) {
    fail(Status::numerical_failure,
         "diffusion is too fast for this step: it would take {:.3g} passes over the grid; use 'method: rosenbrock'",
         estimate);
  }
  int m = static_cast<int>(estimate);
  while (reach(m, 0) < needed) ++m;
  // Rounding the degree up leaves slack, which buys a narrower band and so a more exact solve.
  const std::vector<Band>& bands = bands_of(order);
  std::size_t narrowest = 0;
  while (narrowest + 1 < bands.size() && reach(m, narrowest + 1) >= needed) ++narrowest;

  if (m != degree_ || narrowest != band_) {
    degree_ = m;
    band_ = narrowest;
    // (T_j(x*) - T_j(x))/(x* - x) obeys Chebyshev's recurrence with the source 2 T_j(x*).
    const Band& band = bands[narrowest];
    slope_ = band.slope(m);
    recurrence_.shift = 2 * std::cos(band.zero_angle / m);
    gains_ = {band.amplitude * slope_};
    for (int j = 1; j < m; ++j) gains_.push_back(2 * gains_[0] * std::cosh(j * band.pole_angle / m));
  }
  recurrence_.scale = 2 * slope_ * gamma;
  recurrence_.gains = gains_;
  for (double& gain : recurrence_.gains) gain *= shrink;
  return recurrence_;
}

}  // namespace ecotone
