#include "solvers/crossings.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "solvers/scalar_solvers.hpp"

namespace ecotone {
namespace {

using Samples = std::map<double, Sample>;

/// Tolerances are relative to a value, or to this share of the range where that is larger.
constexpr double near_zero_share = 1e-9;
/// The edges of a stretch where a count is unknown are found to this share of its length.
constexpr double edge_share = 0.25;
constexpr int dip_evaluations = 30;

struct Undefined {};  // a test function has gone missing within a bracket

std::optional<double> value_of(const Sample& sample, const TestFunction& function) {
  const auto found = sample.find(function);
  return found != sample.end() && !std::isnan(found->second) ? std::optional(found->second) : std::nullopt;
}

bool is_count(const TestFunction& function) { return function.test == TestFunction::Test::count; }

class Scan {
 public:
  Scan(const Probe& probe, const std::vector<double>& points) : probe_(probe), points_(points) {
    for (const double point : points) at(point);
  }

  /// A dip is worth following if, at the slope seen beside it, it could reach zero between its neighbours.
  void follow_dips() {
    const std::vector<std::pair<double, Sample>> list(samples_.begin(), samples_.end());
    for (std::size_t k = 1; k + 1 < list.size(); ++k) {
      for (const auto& [function, middle] : list[k].second) {
        const auto before = value_of(list[k - 1].second, function), after = value_of(list[k + 1].second, function);
        if (is_count(function) || !before || !after || !(*before / middle > 1) || !(*after / middle >= 1)) continue;
        const double x0 = list[k - 1].first, x1 = list[k].first, x2 = list[k + 1].first;
        const double steepest = std::max(std::abs(*before - middle) / (x1 - x0), std::abs(*after - middle) / (x2 - x1));
        if (steepest * (x2 - x0) < std::abs(middle)) continue;
        const auto height = [&, key = function, sign = middle](double value) {
          return value_of(at(value), key).value_or(0) / sign;
        };
        minimiser(height, x0, x2, dip_evaluations);
      }
    }
  }

  void narrow_count_changes(double tolerance) {
    for (bool has_sampled = true; has_sampled;) {
      has_sampled = false;
      for (const Crossing& change : changes()) {
        if (is_count(change.function)) has_sampled = sample_within(change, tolerance) || has_sampled;
      }
    }
  }

  /// Between neighbouring samples. A count is compared across samples that lack it, and a sign is not.
  [[nodiscard]] std::vector<Crossing> changes() const {
    std::vector<Crossing> found;
    std::map<TestFunction, std::pair<double, double>> last;  // each test function's latest place and value
    for (const auto& entry : samples_) {
      const auto& [place, sample] = entry;
      std::erase_if(last, [&](const auto& one) { return !is_count(one.first) && !value_of(entry.second, one.first); });
      for (const auto& [function, value] : sample) {
        if (std::isnan(value) || (value == 0 && !is_count(function))) continue;
        const auto [before, old] =
            std::exchange(last.try_emplace(function, place, value).first->second, {place, value});
        if (is_count(function) ? old == value : (old < 0) == (value < 0)) continue;
        found.push_back({function, before, place, *std::prev(std::ranges::upper_bound(points_, before)),
                         *std::ranges::lower_bound(points_, place)});
      }
    }
    return found;
  }

  const Sample& at(double value) {
    const auto found = samples_.find(value);
    return found != samples_.end() ? found->second : samples_.emplace(value, probe_(value)).first->second;
  }

 private:
  /// Halves the gaps at the two ends of a change, which are one gap unless the count is unknown in between.
  bool sample_within(const Crossing& change, double tolerance) {
    const double inner_low = samples_.upper_bound(change.low)->first,
                 inner_high = std::prev(samples_.find(change.high))->first;
    const double size =
        std::max({std::abs(change.low), std::abs(change.high), near_zero_share * (points_.back() - points_.front())});
    const double narrow = std::max(tolerance * size, edge_share * (inner_high - inner_low));
    const std::size_t before = samples_.size();
    for (const auto& [from, to] : {std::pair(change.low, inner_low), std::pair(inner_high, change.high)}) {
      if (to - from > narrow) at((from + to) / 2);
    }
    return samples_.size() > before;
  }

  const Probe& probe_;
  const std::vector<double>& points_;
  Samples samples_;
};

std::optional<Crossing> narrowed(const Probe& probe, Crossing crossing, double at_low, double at_high,
                                 double tolerance) {
  const auto value_at = [&](double value) {
    if (const auto found = value_of(probe(value), crossing.function)) return *found;
    throw Undefined();
  };
  try {
    std::tie(crossing.low, crossing.high) =
        narrow_bracket(value_at, crossing.low, crossing.high, at_low, at_high, tolerance);
  } catch (const Undefined&) {
    return {};
  }
  return crossing;
}

/// Stops early, with the bracket so far, where the count is unknown.
Crossing bisected(const Probe& probe, Crossing crossing, double count_at_low, double tolerance) {
  while (crossing.high - crossing.low > tolerance * std::max(std::abs(crossing.low), std::abs(crossing.high))) {
    const auto count = value_of(probe(crossing.middle()), crossing.function);
    if (!count) break;
    (*count == count_at_low ? crossing.low : crossing.high) = crossing.middle();
  }
  return crossing;
}

}  // namespace

std::vector<double> scan_points(double low, double high, int linear, int per_decade, double decades_to_zero) {
  std::set<double> points{low, high};
  for (int k = 1; k < linear; ++k) points.insert(low + (high - low) * k / linear);
  for (const double sign : {-1.0, 1.0}) {
    const double far = std::max(sign * low, sign * high), near = std::min(sign * low, sign * high);
    if (far <= 0) continue;
    const double start = std::min(far, (high - low) / linear * per_decade / 2),
                 end = near > 0 ? near : far * std::pow(10, -decades_to_zero);
    for (int k = 1; start * std::pow(10, -1.0 * k / per_decade) > end; ++k)
      points.insert(sign * start * std::pow(10, -1.0 * k / per_decade));
  }
  return {points.begin(), points.end()};
}

std::vector<Crossing> find_crossings(const Probe& probe, const std::vector<double>& points, double tolerance,
                                     double count_tolerance) {
  Scan scan(probe, points);
  scan.follow_dips();
  scan.narrow_count_changes(count_tolerance);
  std::vector<Crossing> crossings;
  for (const Crossing& change : scan.changes()) {
    const auto crossing = is_count(change.function) ? change
                                                    : narrowed(probe, change, scan.at(change.low).at(change.function),
                                                               scan.at(change.high).at(change.function), tolerance);
    if (crossing) crossings.push_back(*crossing);
  }
  return crossings;
}

std::optional<Crossing> follow_crossing(const Probe& probe, Crossing crossing, double start, double first_step,
                                        double tolerance) {
  constexpr int attempts = 16;
  constexpr double overshoot = 1.1;  // of the secant's step, so that it lands beyond the root
  const double farthest = 3 * (crossing.scan_high - crossing.scan_low);
  const bool counts = is_count(crossing.function);
  const auto at_start = value_of(probe(start), crossing.function);
  if (!at_start) return {};
  crossing.low = crossing.high = start;
  if (*at_start == 0 && !counts) return crossing;
  // Step by the secant where there is a slope to go by, and otherwise to each side in turn.
  double offset = first_step;
  for (int attempt = 0; attempt < attempts && std::abs(offset) <= farthest; ++attempt) {
    const auto value = value_of(probe(start + offset), crossing.function);
    if (value && (counts ? *value != *at_start : *value * *at_start <= 0)) {
      (offset > 0 ? crossing.high : crossing.low) = start + offset;
      const double at_low = offset > 0 ? *at_start : *value, at_high = offset > 0 ? *value : *at_start;
      return counts ? bisected(probe, crossing, at_low, tolerance)
                    : narrowed(probe, crossing, at_low, at_high, tolerance);
    }
    const bool has_slope = value && !counts && *value != *at_start;
    offset = has_slope ? std::clamp(overshoot * offset * *at_start / (*at_start - *value), -farthest, farthest)
                       : -3 * offset;
  }
  return {};
}

}  // namespace ecotone
