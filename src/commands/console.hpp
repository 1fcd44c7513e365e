#pragma once

#include <chrono>

#include "ecotone/ecotone.hpp"
#include "petsc/collective.hpp"

namespace ecotone {

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

/// On standard error of the first rank: a bar with the time left on a terminal, and in a log a line now and then.
class ProgressDisplay {
 public:
  ProgressDisplay(const Team& team, const Options& options, double share_done = 0);
  ProgressDisplay(const ProgressDisplay&) = delete;
  ProgressDisplay& operator=(const ProgressDisplay&) = delete;
  ~ProgressDisplay();

  void show(double share, const std::function<std::string()>& describe);

 private:
  bool active_, on_terminal_, has_drawn_ = false;
  double first_share_, next_seconds_;
  Stopwatch clock_;
};

/// Prints once, from the first rank.
void warn(const Team& team, const std::vector<std::string>& warnings);

/// Whether this rank has been asked to stop, by a signal or by the clock. `clock` started with the command.
bool should_stop(const Options& options, const Stopwatch& clock);
/// Collective.
std::string stop_reason(const Team& team);
void forget_stop_request();

}  // namespace ecotone
