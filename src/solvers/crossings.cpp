#include "solvers/crossings.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "solvers/scalar_solvers.hpp"

namespace ecotone {
namespace {

using Samples = std::map<double, Sample>;

struct Undefined {};  // an indicator has gone missing within a bracket

std::optional<double> indicator_of(const Sample& sample, const std::string& name) {
  const auto found = sample.indicators.find(name);
  return found != sample.indicators.end() && !std::isnan(found->second) ? std::optional(found->second) : std::nullopt;
}

class Scan {
 public:
  Scan(const Probe& probe, double span, double structure_tolerance)
      : probe_(probe), span_(span), tolerance_(structure_tolerance) {}

  const Sample& at(double value) {
    const auto found = samples_.find(value);
    return found != samples_.end() ? found->second : samples_.emplace(value, probe_(value)).first->second;
  }

  [[nodiscard]] const Samples& samples() const { return samples_; }

  void separate_structures() {
    for (auto left = samples_.begin(), right = std::next(left); right != samples_.end(); right = std::next(left)) {
      const double a = left->first, b = right->first;
      if (left->second.structure != right->second.structure &&
          b - a > tolerance_ * std::max({std::abs(a), std::abs(b), 1e-9 * span_})) {
        at((a + b) / 2);
      } else {
        ++left;
      }
    }
  }

  /// A dip is worth following if, at the slope seen beside it, it could reach zero between its neighbours.
  void follow_dips() {
    const std::vector<std::pair<double, Sample>> list(samples_.begin(), samples_.end());
    for (std::size_t k = 1; k + 1 < list.size(); ++k) {
      for (const auto& [name, middle] : list[k].second.indicators) {
        const auto before = indicator_of(list[k - 1].second, name), after = indicator_of(list[k + 1].second, name);
        if (!before || !after || !(*before / middle > 1) || !(*after / middle >= 1)) continue;
        const double x0 = list[k - 1].first, x1 = list[k].first, x2 = list[k + 1].first;
        const double steepest = std::max(std::abs(*before - middle) / (x1 - x0), std::abs(*after - middle) / (x2 - x1));
        if (steepest * (x2 - x0) < std::abs(middle)) continue;
        const auto height = [&, key = name, sign = middle](double value) {
          return indicator_of(at(value), key).value_or(0) / sign;
        };
        minimiser(height, x0, x2, 30);
      }
    }
  }

 private:
  const Probe& probe_;
  double span_, tolerance_;
  Samples samples_;
};

std::optional<Crossing> narrowed(const Probe& probe, Crossing crossing, double at_low, double at_high,
                                 double tolerance) {
  const auto function = [&](double value) {
    if (const auto indicator = indicator_of(probe(value), crossing.indicator)) return *indicator;
    throw Undefined();
  };
  try {
    std::tie(crossing.low, crossing.high) =
        narrow_bracket(function, crossing.low, crossing.high, at_low, at_high, tolerance);
  } catch (const Undefined&) {
    return {};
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
                                     double structure_tolerance) {
  Scan scan(probe, points.back() - points.front(), structure_tolerance);
  for (const double point : points) scan.at(point);
  scan.follow_dips();
  scan.separate_structures();

  std::vector<Crossing> crossings;
  const auto around = [&](const std::string& name, double low, double high) {
    return Crossing{name, low, high, *std::prev(std::upper_bound(points.begin(), points.end(), low)),
                    *std::lower_bound(points.begin(), points.end(), high)};
  };
  std::map<std::string, std::pair<double, double>> last;  // each indicator's latest place and non-zero value
  const std::pair<const double, Sample>* previous = nullptr;
  for (const auto& entry : scan.samples()) {
    const auto& [place, sample] = entry;
    if (previous != nullptr && previous->second.structure != sample.structure)
      crossings.push_back(around({}, previous->first, place));
    previous = &entry;
    std::erase_if(last, [&](const auto& one) { return !indicator_of(entry.second, one.first); });
    for (const auto& [name, value] : sample.indicators) {
      if (value == 0 || std::isnan(value)) continue;
      if (last.contains(name) && (last[name].second < 0) != (value < 0)) {
        if (auto crossing = narrowed(probe, around(name, last[name].first, place), last[name].second, value, tolerance))
          crossings.push_back(*crossing);
      }
      last[name] = {place, value};
    }
  }
  return crossings;
}

std::optional<Crossing> follow_crossing(const Probe& probe, const Crossing& crossing, double start, double first_step,
                                        double tolerance) {
  const Sample origin = probe(start);
  const bool is_structural = crossing.indicator.empty();
  const auto signed_value = [&](const Sample& sample) {
    return is_structural ? std::optional(sample.structure == origin.structure ? -1.0 : 1.0)
                         : indicator_of(sample, crossing.indicator);
  };
  const auto at_start = signed_value(origin);
  if (!at_start) return {};
  if (*at_start == 0) return Crossing{crossing.indicator, start, start, crossing.reach_low, crossing.reach_high};
  // Step by the secant where there is a slope to go by, and otherwise to each side in turn.
  double offset = first_step;
  for (int attempt = 0; attempt < 16 && std::abs(offset) < 3 * (crossing.reach_high - crossing.reach_low); ++attempt) {
    const auto value = signed_value(probe(start + offset));
    if (value && *value * *at_start <= 0) {
      Crossing found{crossing.indicator, std::min(start, start + offset), std::max(start, start + offset),
                     crossing.reach_low, crossing.reach_high};
      if (!is_structural)
        return narrowed(probe, found, offset > 0 ? *at_start : *value, offset > 0 ? *value : *at_start, tolerance);
      while (found.high - found.low > tolerance * std::abs(found.high)) {
        const double middle = (found.low + found.high) / 2;
        ((probe(middle).structure == origin.structure) == (offset > 0) ? found.low : found.high) = middle;
      }
      return found;
    }
    const bool has_slope = value && !is_structural && *value != *at_start;
    const double limit = 2.9 * (crossing.reach_high - crossing.reach_low);
    offset = has_slope ? std::clamp(1.1 * offset * *at_start / (*at_start - *value), -limit, limit) : -3 * offset;
  }
  return {};
}

}  // namespace ecotone
