#pragma once

#include "petsc/collective.hpp"
#include "text/stopwatch.hpp"

namespace ecotone {

/// On standard error of the first rank: a bar with the time left on a terminal, and in a log a line now and then.
class ProgressDisplay {
 public:
  ProgressDisplay(const Team& team, bool is_quiet, double share_done = 0);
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

}  // namespace ecotone
