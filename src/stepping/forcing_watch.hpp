#pragma once

#include "experiment/specification.hpp"
#include "formula/program.hpp"

namespace ecotone {

/// Error control sees coefficients only at the ends of steps, so a harvest or a pulse between them would go unseen.
/// This looks at the whole of a step with interval arithmetic.
class ForcingWatch {
 public:
  explicit ForcingWatch(const Specification& specification);

  /// The last time in (from, to] before a coefficient that depends on time alone jumps.
  [[nodiscard]] std::optional<double> next_jump(double from, double to) const;
  /// Shortens a step until no coefficient swings out and back within it.
  [[nodiscard]] double resolving_step(double time, double step) const;

  /// A jump's own width: steps end this far before it and resume this far after.
  static double gap(double time) { return 1e-13 * std::max(std::abs(time), 1e-3); }

 private:
  [[nodiscard]] std::vector<Interval> enclose(const Program& program, double from, double to) const;

  Program timed_, varying_;
  bool can_jump_ = false, is_forced_ = false;
  mutable Variables<Interval> variables_;
};

}  // namespace ecotone
