#pragma once

#include <optional>

#include "petsc/collective.hpp"
#include "text/stopwatch.hpp"

namespace ecotone {

/// When a command should stop early: after `request_stop`, or when its time is up. A request holds for one command,
/// and so ends with this.
class StopRule {
 public:
  explicit StopRule(std::optional<double> max_seconds) : max_seconds_(max_seconds) {}
  StopRule(const StopRule&) = delete;
  StopRule& operator=(const StopRule&) = delete;
  ~StopRule();

  /// On this rank; the others may not know yet.
  [[nodiscard]] bool is_due() const;
  /// Collective.
  [[nodiscard]] static std::string reason(const Team& team);

 private:
  std::optional<double> max_seconds_;
  Stopwatch clock_;
};

}  // namespace ecotone
