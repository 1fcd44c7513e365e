#pragma once

#include "stepping/forcing_features.hpp"

namespace ecotone {

/// A jump's own width, some hundreds of roundings of the time: steps end this far before it and resume this far after.
inline double jump_width(double time) {
  constexpr double relative_width = 1e-13, least_time = 1e-3;
  return relative_width * std::max(std::abs(time), least_time);
}

/// Looks at forcing over a stretch of time with interval arithmetic, at one site or on a box of them. What holds on a
/// box holds at each site within it, so no answer depends on how the sites are boxed or shared among ranks.
class FeatureSearch {
 public:
  /// A switching time, and another at the same site.
  struct Pulse {
    double time, partner;

    [[nodiscard]] double length() const { return std::abs(partner - time); }
  };

  FeatureSearch(const ForcingFeatures& features, int variables);

  /// The site or box. Variables that are not set may have any value.
  [[nodiscard]] std::span<Interval> variables() { return variables_; }
  /// The variables in the formulas, apart from time.
  [[nodiscard]] std::vector<int> variables_used() const;
  [[nodiscard]] bool has(Switch::Kind kind) const { return std::ranges::count(kinds_, kind) > 0; }
  [[nodiscard]] bool has_switches() const { return !kinds_.empty(); }
  [[nodiscard]] bool has_limits() const { return !limits_.outputs().empty(); }

  /// On a box: whether anything may switch in [from, to], and whether a site may see more than one switch.
  bool may_switch(double from, double to);
  bool may_switch_twice(double from, double to);
  /// On a box: whether a step keeps within every `ChangeLimit`.
  bool resolves(double from, double step);

  /// At a site: the last time before the first jump in (from, to].
  std::optional<double> first_jump(double from, double to);
  /// At a site: the first switch in (from, to] with another less than `brief` before or after it.
  std::optional<Pulse> first_pulse(double from, double to, double brief);
  /// At a site: halves a step until it keeps within the limits, but for those of formulas that are singular here.
  double resolving_step(double from, double step);

 private:
  std::span<const Interval> enclose(const Program& program, double from, double to);
  std::optional<double> first_switch(const Program& state, double from, double to);
  std::optional<double> partner_of(double time, double brief);
  std::span<const Interval> enclose_limits(double from, double step);

  std::vector<Switch::Kind> kinds_;
  std::vector<Program> each_state_;
  Program states_, states_and_slopes_, limits_;
  std::vector<Interval> variables_;
};

}  // namespace ecotone
