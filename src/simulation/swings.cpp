#include "simulation/swings.hpp"

namespace ecotone {
namespace {

// All are relative, and above what sampling a cycle at the trace's rows leaves of its periods and heights.
constexpr double same_period_within = 0.01;
/// Heights are level if they drift by less than the first a swing, or if late ones agree to the second.
constexpr double drift_a_swing = 0.003, levelled_within = 0.002;
constexpr std::size_t enough_swings = 6;
constexpr double notable_change = 0.02;
/// A smaller range is the error of the steps.
constexpr double least_range = 1e-4;

}  // namespace

bool Swings::repeat() const {
  const std::size_t n = heights.size();
  if (n < 2) return false;
  const auto gap = [&](const std::vector<double>& list, std::size_t a, std::size_t b) {
    return std::abs(list[a] - list[b]) / list[n - 1];
  };
  const auto [low, high] = std::ranges::minmax(heights);
  const bool is_level = high - low < drift_a_swing * static_cast<double>(std::min(n, enough_swings)) * high;
  const bool has_levelled = n >= enough_swings && gap(heights, n - 1, n - 1 - n / 3) < levelled_within &&
                            gap(heights, n - 1, n - 2) < levelled_within;
  return gap(periods, n - 1, n - 2) < same_period_within && (is_level || has_levelled);
}

bool Swings::wander() const {
  if (heights.size() < 3) return false;
  int rises = 0, falls = 0;
  for (std::size_t k = 1; k < heights.size(); ++k) {
    rises += heights[k] > (1 + notable_change) * heights[k - 1] ? 1 : 0;
    falls += heights[k] < (1 - notable_change) * heights[k - 1] ? 1 : 0;
  }
  return rises > 0 && falls > 0;
}

Swings swings_of(const Trace& trace, std::size_t first, int species, int signal) {
  const auto value = [&](std::size_t row) { return trace.value(row, species, signal); };
  double low = value(first), high = low;
  for (std::size_t row = first; row < trace.size(); ++row)
    low = std::min(low, value(row)), high = std::max(high, value(row));
  Swings swings{{}, {}, high - low};
  const double level = (low + high) / 2;
  if (swings.range < least_range * std::max(std::abs(high), std::abs(low))) return swings;
  std::optional<double> last_crossing;
  for (std::size_t row = first + 2; row + 1 < trace.size(); ++row) {
    low = std::min(low, value(row));
    high = std::max(high, value(row));
    if (value(row - 1) >= level || value(row) < level) continue;
    double before = trace.time(row - 1), after = trace.time(row);
    for (int halving = 0; halving < 40; ++halving) {  // on the cubic through four rows
      const double time = (before + after) / 2;
      double cubic = 0;
      for (std::size_t i = row - 2; i <= row + 1; ++i) {
        double term = value(i);
        for (std::size_t j = row - 2; j <= row + 1; ++j)
          term *= i == j ? 1 : (time - trace.time(j)) / (trace.time(i) - trace.time(j));
        cubic += term;
      }
      (cubic < level ? before : after) = time;
    }
    if (last_crossing) {
      swings.periods.push_back(before - *last_crossing);
      swings.heights.push_back(high - low);
    }
    last_crossing = before;
    low = high = level;
  }
  return swings;
}

}  // namespace ecotone
