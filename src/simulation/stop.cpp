#include "simulation/stop.hpp"

#include <atomic>

#include "ecotone/ecotone.hpp"

namespace ecotone {
namespace {

std::atomic<bool> stop_requested = false;

}  // namespace

void request_stop() { stop_requested = true; }

StopRule::~StopRule() { stop_requested = false; }

bool StopRule::is_due() const { return stop_requested || (max_seconds_ && clock_.seconds() >= *max_seconds_); }

std::string StopRule::reason(const Team& team) {
  return team.any(stop_requested) ? "a signal asked for it" : "the time limit was reached";
}

}  // namespace ecotone
