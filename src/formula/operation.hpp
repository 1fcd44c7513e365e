#pragma once

#include <cmath>
#include <cstdint>

namespace ecotone {

// clang-format off
enum class Op : std::uint8_t {
  constant, variable,
  negate, abs, sign, floor, sqrt, exp, log, sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, erf, bernoulli,
  logical_not,
  add, subtract, multiply, divide, ratio, power, min, max, atan2,
  less, less_equal, equal, not_equal, logical_and, logical_or,
  select
};
// clang-format on

constexpr int arity(Op op) {
  if (op <= Op::variable) return 0;
  if (op <= Op::logical_not) return 1;
  return op == Op::select ? 3 : 2;
}

/// Whether the result is a truth value, 1 or 0.
constexpr bool is_logical(Op op) { return op == Op::logical_not || (op >= Op::less && op <= Op::logical_or); }

/// Whether the result can jump while the operands vary continuously.
constexpr bool is_switch(Op op) { return is_logical(op) || op == Op::sign || op == Op::floor || op == Op::select; }

/// NaN, a raster's no-data, is false.
inline bool is_true(double value) { return std::abs(value) > 0; }

/// z/(exp(z) - 1) is (z/2) coth(z/2) - z/2, and up to this size Lambert's continued fraction gives all its digits.
inline constexpr double bernoulli_fraction_reach = 2;
[[gnu::always_inline]] inline double bernoulli_near_zero(double z) {
  const double half = 0.5 * z, y = half * half;
  return (34459425 + y * (16216200 + y * (945945 + y * (13860 + y * 45)))) /
             (34459425 + y * (4729725 + y * (135135 + y * (990 + y)))) -
         half;
}

/// The one definition of each operation on numbers. Always inlined, so that a constant `op` vectorises.
[[gnu::always_inline]] inline double compute(Op op, double a, double b = 0, double c = 0) {
  switch (op) {
    case Op::constant:
    case Op::variable: return a;
    case Op::negate: return -a;
    case Op::abs: return std::abs(a);
    case Op::sign: return a > 0 ? 1 : (a < 0 ? -1 : a);
    case Op::floor: return std::floor(a);
    case Op::sqrt: return std::sqrt(a);
    case Op::exp: return std::exp(a);
    case Op::log: return std::log(a);
    case Op::sin: return std::sin(a);
    case Op::cos: return std::cos(a);
    case Op::tan: return std::tan(a);
    case Op::asin: return std::asin(a);
    case Op::acos: return std::acos(a);
    case Op::atan: return std::atan(a);
    case Op::sinh: return std::sinh(a);
    case Op::cosh: return std::cosh(a);
    case Op::tanh: return std::tanh(a);
    case Op::erf: return std::erf(a);
    case Op::bernoulli: return std::abs(a) <= bernoulli_fraction_reach ? bernoulli_near_zero(a) : a / std::expm1(a);
    case Op::logical_not: return is_true(a) ? 0 : 1;
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    case Op::ratio: return a / (a == 0 ? 1 : b);
    case Op::power: return b == 2 ? a * a : std::pow(a, b);
    case Op::min: return b < a || b != b ? b : a;  // NaN on either side is kept
    case Op::max: return b > a || b != b ? b : a;
    case Op::atan2: return std::atan2(a, b);
    case Op::less: return a < b ? 1 : 0;
    case Op::less_equal: return a <= b ? 1 : 0;
    case Op::equal: return a == b ? 1 : 0;
    case Op::not_equal: return is_true(a - b) ? 1 : 0;
    case Op::logical_and: return is_true(a) && is_true(b) ? 1 : 0;
    case Op::logical_or: return is_true(a) || is_true(b) ? 1 : 0;
    case Op::select: return is_true(a) ? b : c;
  }
  return a;
}

}  // namespace ecotone
