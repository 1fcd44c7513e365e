// Interval libraries either throw or return an empty set at a pole or outside a function's domain. Proofs and
// cut cells need to go on from there, and to know that it happened, hence the flags and this file.
#include "formula/interval.hpp"

#include <numbers>

namespace ecotone {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double pi = std::numbers::pi;

Interval undefined() { return {1, 0}; }

/// Widens by a few units in the last place, which covers the arithmetic and the C library. Zero stays exact.
Interval outward(double low, double high) {
  constexpr double slack = 4 * std::numeric_limits<double>::epsilon();
  return {low * (low > 0 ? 1 - slack : 1 + slack), high * (high > 0 ? 1 + slack : 1 - slack)};
}

Interval spanning(double a, double b, double c, double d) {
  return outward(std::min({a, b, c, d}), std::max({a, b, c, d}));
}

bool is_unbounded(const Interval& a) { return a.low == -infinity || a.high == infinity; }

Interval undefined_if(bool possible, Interval result) {
  result.may_be_undefined = result.may_be_undefined || possible;
  return result;
}

Interval product(const Interval& a, const Interval& b) {
  const auto times = [](double p, double q) { return p == 0 || q == 0 ? 0 : p * q; };
  return undefined_if((a.contains(0) && is_unbounded(b)) || (b.contains(0) && is_unbounded(a)),
                      spanning(times(a.low, b.low), times(a.low, b.high), times(a.high, b.low), times(a.high, b.high)));
}

Interval reciprocal(const Interval& a) {
  if (!a.contains(0)) return outward(1 / a.high, 1 / a.low);
  constexpr double huge = 1e300;  // a lower end must stay finite
  if (a.low == 0) return undefined_if(true, outward(std::min(1 / std::abs(a.high), huge), infinity));
  if (a.high == 0) return undefined_if(true, outward(-infinity, 1 / a.low));
  return undefined();
}

/// A monotone function on the part of `a` within its domain.
Interval monotone(Op op, const Interval& a, double from = -infinity, double to = infinity) {
  if (a.high < from || a.low > to) return undefined();
  const double p = compute(op, std::max(a.low, from)), q = compute(op, std::min(a.high, to));
  return undefined_if(a.low < from || a.high > to, spanning(p, p, q, q));
}

Interval absolute(const Interval& a) {
  return {a.contains(0) ? 0 : std::min(std::abs(a.low), std::abs(a.high)), a.magnitude()};
}

/// Whether `a` may hold a point of phase + k period.
bool meets(const Interval& a, double phase, double period) {
  constexpr double rounding = 1e-14;  // of the quotients below
  const double slack = rounding * (1 + a.magnitude());
  return std::floor((a.high - phase) / period + slack) >= (a.low - phase) / period - slack;
}

Interval wave(Op op, const Interval& a, double crest) {
  if (is_unbounded(a)) return undefined_if(true, {-1, 1});
  const Interval ends = monotone(op, a);
  return {meets(a, crest + pi, 2 * pi) ? -1 : ends.low, meets(a, crest, 2 * pi) ? 1 : ends.high};
}

Interval power(const Interval& a, const Interval& b) {
  const auto corners = [&](const Interval& base) {
    return spanning(std::pow(base.low, b.low), std::pow(base.low, b.high), std::pow(base.high, b.low),
                    std::pow(base.high, b.high));
  };
  if (b.width() == 0 && b.low == std::floor(b.low)) {
    if (b.low < 0) return reciprocal(power(a, -b.low));
    return corners(std::fmod(b.low, 2) == 0 ? absolute(a) : a);
  }
  if (a.low >= 0) return corners(a);
  return a.high >= 0 && b.width() == 0 ? undefined_if(true, corners({0, a.high})) : undefined();
}

Interval angle(const Interval& y, const Interval& x) {
  if (x.low <= 0 && y.contains(0)) {
    Interval whole = outward(-pi, pi);
    whole.may_jump = true;
    return whole;
  }
  return spanning(std::atan2(y.low, x.low), std::atan2(y.low, x.high), std::atan2(y.high, x.low),
                  std::atan2(y.high, x.high));
}

Interval steps(double low, double high) {
  Interval result(low, high);
  result.may_jump = low != high;
  return result;
}

Interval truth(Op op, const Interval& a, const Interval& b) {
  const auto decide = [](bool always, bool never) { return steps(always ? 1 : 0, never ? 0 : 1); };
  const bool defined = !a.may_be_undefined && !b.may_be_undefined;
  const bool apart = a.high < b.low || b.high < a.low;
  const bool same = a.width() == 0 && b.width() == 0 && a.low == b.low;
  switch (op) {
    case Op::less: return decide(defined && a.high < b.low, a.low >= b.high);
    case Op::less_equal: return decide(defined && a.high <= b.low, a.low > b.high);
    case Op::equal: return decide(defined && same, apart);
    case Op::not_equal: return decide(defined && apart, same);
    case Op::logical_and: return decide(a.surely_true() && b.surely_true(), a.surely_false() || b.surely_false());
    case Op::logical_or: return decide(a.surely_true() || b.surely_true(), a.surely_false() && b.surely_false());
    default: return decide(a.surely_false(), a.surely_true());
  }
}

Interval arithmetic(Op op, const Interval& a, const Interval& b) {
  switch (op) {
    case Op::negate: return {-a.high, -a.low};
    case Op::abs: return absolute(a);
    case Op::sign:
    case Op::floor: return steps(compute(op, a.low), compute(op, a.high));
    case Op::sqrt:
    case Op::log: return monotone(op, a, 0);
    case Op::asin:
    case Op::acos: return monotone(op, a, -1, 1);
    case Op::cosh: return monotone(op, absolute(a));
    case Op::sin: return wave(op, a, pi / 2);
    case Op::cos: return wave(op, a, 0);
    case Op::tan: return is_unbounded(a) || meets(a, pi / 2, pi) ? undefined() : monotone(op, a);
    case Op::add: return undefined_if(is_unbounded(a) && is_unbounded(b), outward(a.low + b.low, a.high + b.high));
    case Op::subtract: return arithmetic(Op::add, a, {-b.high, -b.low});
    case Op::multiply: return product(a, b);
    case Op::divide:
    case Op::ratio: return undefined_if(b.contains(0), product(a, reciprocal(b)));
    case Op::power: return power(a, b);
    case Op::min: return {std::min(a.low, b.low), std::min(a.high, b.high)};
    case Op::max: return {std::max(a.low, b.low), std::max(a.high, b.high)};
    case Op::atan2: return angle(a, b);
    default: return monotone(op, a);
  }
}

Interval inherit(Interval result, const Interval& a, const Interval& b) {
  result.may_jump = result.may_jump || a.may_jump || b.may_jump;
  return undefined_if(a.may_be_undefined || b.may_be_undefined, result);
}

}  // namespace

Interval compute(Op op, const Interval& a, const Interval& b, const Interval& c) {
  if (op == Op::select) {
    if (a.surely_true()) return b;
    if (a.surely_false()) return c;
    Interval either = hull(b, c);
    either.may_jump = true;
    return either;
  }
  const Interval second = arity(op) > 1 ? b : Interval();
  return is_logical(op) ? truth(op, a, second) : inherit(arithmetic(op, a, second), a, second);
}

Interval hull(const Interval& a, const Interval& b) {
  return inherit({std::min(a.low, b.low), std::max(a.high, b.high)}, a, b);
}

Interval tighter(const Interval& a, const Interval& b) {
  if (a.may_be_undefined || b.may_be_undefined) return a.may_be_undefined ? b : a;
  const Interval common(std::max(a.low, b.low), std::min(a.high, b.high));
  return common.may_be_undefined ? hull(a, b) : common;
}

}  // namespace ecotone
