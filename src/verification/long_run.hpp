#pragma once

#include "simulation/trace.hpp"
#include "verification/residents.hpp"

namespace ecotone {

/// One simulation, watched for the theory's bounds and its Lyapunov function. All members are collective.
class LongRun {
 public:
  LongRun(const Predictions& predictions, Problem& problem, Fields start);

  /// Goes on until the run has settled or the time is up. On a patch, or where no `time.end` is given, it looks early
  /// and often, and ends as soon as a run that is settled, or long, satisfies `is_enough`.
  void advance(const std::function<bool()>& is_enough);

  [[nodiscard]] const Outcome& outcome() const { return outcome_; }
  [[nodiscard]] const Trace& trace() const { return trace_; }
  [[nodiscard]] const Problem& problem() const { return problem_; }
  [[nodiscard]] double time() const { return integrator_.time(); }
  [[nodiscard]] const Fields& state() { return integrator_.state(); }
  [[nodiscard]] bool has_settled() const { return outcome_.label != Outcome::Label::still_changing; }
  [[nodiscard]] bool is_steady() const;
  /// A species' largest value at the start.
  [[nodiscard]] double start(int species) const { return starts_[species]; }

  void check_bounds(Checks& checks) const;
  /// Whether the Lyapunov function holds in this run's habitat.
  [[nodiscard]] bool has_lyapunov() const { return has_lyapunov_; }
  [[nodiscard]] Check check_lyapunov() const;

 private:
  void advance_to(double horizon);
  void observe();
  Statistics of_scaled_state(const std::function<double(std::span<const double>)>& function);

  const Predictions& predictions_;
  Problem& problem_;
  Integrator integrator_;
  Trace trace_;
  Outcome outcome_;
  std::vector<double> starts_;
  bool has_lyapunov_ = false;
  std::vector<std::vector<double>> heights_;  ///< for each bound
  std::vector<double> lyapunov_;
};

/// Whether `LongRun::check_bounds` made it.
bool is_bound(const Check& check);

}  // namespace ecotone
