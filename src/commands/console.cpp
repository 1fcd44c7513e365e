#include "commands/console.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <atomic>
#include <cmath>

namespace ecotone {
namespace {

std::atomic<bool> stop_requested = false;

std::string duration_text(double seconds) {
  if (seconds < 90) return fmt::format("{:.0f} s", seconds);
  return seconds < 5400 ? fmt::format("{:.0f} min", seconds / 60) : fmt::format("{:.1f} h", seconds / 3600);
}

}  // namespace

ProgressDisplay::ProgressDisplay(const Team& team, const Options& options, double share_done)
    : active_(team.rank() == 0 && !options.quiet),
      on_terminal_(isatty(STDERR_FILENO) != 0),
      first_share_(share_done),
      next_seconds_(on_terminal_ ? 0.1 : 2) {}

ProgressDisplay::~ProgressDisplay() {
  if (has_drawn_) std::fputs("\r\033[K", stderr);
}

void ProgressDisplay::show(double share, const std::function<std::string()>& describe) {
  const double seconds = active_ ? clock_.seconds() : 0;
  if (seconds < next_seconds_ || share <= first_share_) return;
  next_seconds_ = seconds + (on_terminal_ ? 0.1 : std::min(seconds, 300.0));
  const std::string status = fmt::format("{:3.0f}%  {}, {} left", std::floor(100 * share), describe(),
                                         duration_text(seconds * (1 - share) / (share - first_share_)));
  has_drawn_ = on_terminal_;
  if (on_terminal_) {
    fmt::print(stderr, "\r[{:-<24}] {}\033[K", std::string(static_cast<std::size_t>(24 * share), '#'), status);
  } else {
    fmt::print(stderr, "ecotone: {}\n", status);
  }
}

void warn(const Team& team, const std::vector<std::string>& warnings) {
  if (team.rank() != 0) return;
  for (const auto& warning : warnings) fmt::print(stderr, "ecotone: warning: {}\n", warning);
}

void request_stop() { stop_requested = true; }

bool should_stop(const Options& options, const Stopwatch& clock) {
  return stop_requested || (options.max_seconds && clock.seconds() >= *options.max_seconds);
}

void forget_stop_request() { stop_requested = false; }

std::string stop_reason(const Team& team) {
  return team.any(stop_requested) ? "a signal asked for it" : "the time limit was reached";
}

}  // namespace ecotone
