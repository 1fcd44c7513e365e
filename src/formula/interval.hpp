#pragma once

#include <algorithm>
#include <limits>

#include "formula/operation.hpp"

namespace ecotone {

/// An enclosure of every value that a formula takes on a box, rounding included.
struct Interval {
  double low = 0, high = 0;
  bool may_jump = false;          ///< a comparison or a step may change within the box
  bool may_be_undefined = false;  ///< some point of the box may give NaN

  Interval(double value = 0) : Interval(value, value) {}
  Interval(double from, double to) : low(from), high(to) {
    if (from <= to) return;
    high = std::numeric_limits<double>::infinity();
    low = -high;
    may_be_undefined = true;
  }

  [[nodiscard]] bool contains(double value) const { return low <= value && value <= high; }
  [[nodiscard]] double width() const { return high - low; }
  [[nodiscard]] double middle() const { return 0.5 * low + 0.5 * high; }
  [[nodiscard]] double magnitude() const { return std::max(std::abs(low), std::abs(high)); }
  [[nodiscard]] bool surely_true() const { return !contains(0) && !may_be_undefined; }
  [[nodiscard]] bool surely_false() const { return low == 0 && high == 0; }
};

Interval compute(Op op, const Interval& a, const Interval& b = {}, const Interval& c = {});
Interval hull(const Interval& a, const Interval& b);

/// The common part of two enclosures of one quantity.
Interval tighter(const Interval& a, const Interval& b);

inline Interval operator+(const Interval& a, const Interval& b) { return compute(Op::add, a, b); }
inline Interval operator-(const Interval& a, const Interval& b) { return compute(Op::subtract, a, b); }
inline Interval operator*(const Interval& a, const Interval& b) { return compute(Op::multiply, a, b); }
inline Interval operator/(const Interval& a, const Interval& b) { return compute(Op::divide, a, b); }

}  // namespace ecotone
