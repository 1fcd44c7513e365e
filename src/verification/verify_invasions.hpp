#pragma once

#include "verification/checks.hpp"

namespace ecotone {

/// The growth rate of the total, and the least and largest growth rate of any well-filled cell. The principal
/// eigenvalue of a positive operator lies between those two at every time.
struct Growth {
  double mean = 0, low = -HUGE_VAL, high = HUGE_VAL;
};

/// One invasion as a simulation shows it, against which any number of predictions can be held.
class RateTest {
 public:
  /// Simulates one of the computed invasions, closely enough to judge a rate of about `rate`. Collective.
  RateTest(const Predictions& predictions, Problem& problem, const Invasion& invasion, double rate);

  [[nodiscard]] const Invasion& invasion() const { return *invasion_; }
  [[nodiscard]] Check check(const Estimate& sigma) const;
  /// None if the run does not show the rate's sign.
  [[nodiscard]] std::optional<bool> grows() const;

 private:
  const Predictions* predictions_;
  const Invasion* invasion_;
  std::string title_, failure_;
  std::optional<Growth> growth_;
};

}  // namespace ecotone
