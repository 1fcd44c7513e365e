#include "solvers/extrapolation.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace ecotone {
namespace {

constexpr double formal_order = 2;
/// Within this of the formal order, the h^2 term dominates and the next one can be removed too.
constexpr double asymptotic_within = 0.25;
/// An observed order outside this range is an accident of the grids, not a law.
constexpr double lowest_order = 0.6, highest_order = 3;
/// Roache's factors of safety for the grid convergence index, with an observed order and without.
constexpr double safety_with_order = 1.25, safety_without_order = 3;
/// A staggered grid's departure is one draw of an erratic error, and can happen to be small.
constexpr double staggered_safety = 2;

/// How far the staggered values lie from fine + C (h^order - 1), with h = 1 on the finest grid.
double largest_departure(double middle, double fine, double order, std::span<const StaggeredValue> staggered) {
  double largest = 0;
  for (const auto& [spacing, value] : staggered) {
    const double expected = fine + (middle - fine) * (std::pow(spacing, order) - 1) / (std::exp2(order) - 1);
    if (!std::isnan(value)) largest = std::max(largest, std::abs(value - expected));
  }
  return largest;
}

/// A source within one cell, among cells that hardly mix, acts twice as strongly on each finer grid. Nothing then
/// says where that ends. An erratic error can grow too, but the staggered values do not fall in line with it.
bool diverges(const std::array<double, 3>& nested, std::span<const StaggeredValue> staggered) {
  constexpr double least_growth = 1.7;
  const double first = nested[1] - nested[0], second = nested[2] - nested[1];
  const auto is_in_line = [&](const StaggeredValue& one) {
    const double share = (one.value - nested[0]) / first;  // the spacings lie between those of the first two grids
    return share > 0 && share <= 1;
  };
  return !staggered.empty() && second / first > least_growth && std::ranges::all_of(staggered, is_in_line);
}

}  // namespace

Estimate extrapolate(const std::array<double, 3>& nested, Regularity regularity, double noise,
                     std::span<const StaggeredValue> staggered) {
  const auto [coarse, middle, fine] = nested;
  const double first = middle - coarse, second = fine - middle;
  Estimate estimate{fine, fine, noise, {}};
  if (std::isnan(second) || (is_grid_error(std::abs(first), noise) && diverges(nested, staggered))) {
    estimate.error = std::numeric_limits<double>::infinity();
    return estimate;
  }
  const bool is_exact = std::abs(first) <= noise && std::abs(second) <= noise;
  if (first * second > 0 && !is_exact) estimate.order = std::log2(first / second);
  const double order = estimate.order.value_or(0);
  double fitted_order = formal_order, error = 0;
  if (regularity == Regularity::smooth && std::abs(order - formal_order) < asymptotic_within) {
    // Romberg's method. The error is what the first extrapolation had left.
    const double change = (fine + second / 3) - (middle + first / 3);
    estimate.value = fine + second / 3 + change / 15;
    error = std::abs(change) + noise;
  } else if (order > lowest_order && order < highest_order) {
    fitted_order = std::min(order, formal_order);
    const double correction = second / (std::exp2(fitted_order) - 1);
    estimate.value = fine + correction;
    error = safety_with_order * std::max(std::abs(correction), std::abs(first) / 12);
  } else if (!is_exact) {  // the differences themselves are all there is to go on
    error = std::max(safety_without_order * std::abs(second), std::isnan(first) ? 0 : std::abs(first) / 2);
  }
  const double departure = largest_departure(middle, fine, fitted_order, staggered);
  estimate.error += std::max(error, departure > noise ? staggered_safety * departure : 0);
  return estimate;
}

Estimate extrapolate_two(double coarse, double fine, double noise, std::span<const StaggeredValue> staggered) {
  Estimate estimate = extrapolate({std::nan(""), coarse, fine}, Regularity::irregular, noise, staggered);
  if (!std::isnan(coarse)) estimate.value += (fine - coarse) / (std::exp2(formal_order) - 1);
  return estimate;
}

int sign_of(const Estimate& estimate) {
  if (!(std::abs(estimate.value) > estimate.error)) return 0;
  return estimate.value > 0 ? 1 : -1;
}

}  // namespace ecotone
