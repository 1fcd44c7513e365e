#pragma once

#include "continuation/cycle_events.hpp"

namespace ecotone {

struct CycleRecord {
  BranchPoint point;
  std::optional<SpecialPoint> special;
  std::vector<double> densities;  ///< at one phase, for a special or a requested point
};

/// What one step adds to a branch.
struct CycleProgress {
  std::vector<CycleRecord> records;
  std::string end;  ///< empty while the branch goes on
  bool has_failed = false;
  std::optional<double> closing_hopf;
};

/// Follows a branch of cycles by pseudo-arclength continuation, on one rank.
class CycleTracer {
 public:
  /// `hopf` is the steady state as an orbit with the period of small swings, and `swing` is their shape.
  CycleTracer(CycleFamily family, const Orbit& hopf, const Orbit& swing, std::vector<double> requested,
              HabitatModes modes);

  /// One step. It has no records where the diagram would not show the change.
  CycleProgress advance();

 private:
  struct Trial;
  [[nodiscard]] double next_length() const;
  [[nodiscard]] Trial try_step(double length);
  void accept(Trial trial, CycleProgress& progress);
  void close_at_hopf(CycleProgress& progress);
  void record(const Cycle& cycle, std::optional<SpecialPoint> special, CycleProgress& progress);
  void end_in_failure(const std::string& reason, CycleProgress& progress) const;
  [[nodiscard]] double visible_change(const BranchPoint& from, const BranchPoint& to) const;
  [[nodiscard]] bool nears_infinite_period(const BranchPoint& from, const BranchPoint& to) const;
  [[nodiscard]] double key_scale() const;

  CycleFamily family_;
  std::vector<double> requested_;
  HabitatModes modes_;
  OrbitMetric metric_;
  Cycle last_;
  Orbit base_, tangent_;  ///< the last cycle and the branch's direction there, on the mesh for the next step
  std::optional<BranchPoint> recorded_;
  bool is_last_recorded_ = false;
  double length_, first_period_, largest_swing_ = 0;
  int steps_ = 0;
};

}  // namespace ecotone
