#include "formula/calculus.hpp"

#include <algorithm>
#include <numbers>
#include <unordered_map>

namespace ecotone {
namespace {

Expression square(const Expression& a) { return call(Op::power, a, 2); }

/// The closed form cancels near zero, where the series takes over.
Expression bernoulli_slope(const Expression& f) {
  constexpr double series_reach = 0.03;  // the first term left out is then under rounding
  const Expression &z = f[0], y = z * z;
  return select(call(Op::less, y, series_reach * series_reach),
                z * (1.0 / 6 + y * (y * (1.0 / 5040) - 1.0 / 180)) - 0.5, f * (1 - f - z) / z);
}

/// f'(a) for f = op(a).
Expression outer_derivative(const Expression& f) {
  const Expression& a = f[0];
  switch (f.op()) {
    case Op::negate: return -1;
    case Op::abs: return select(call(Op::less, a, 0), -1, 1);  // from the right at 0, where densities live
    case Op::sqrt: return 0.5 / f;
    case Op::exp: return f;
    case Op::log: return 1 / a;
    case Op::sin: return call(Op::cos, a);
    case Op::cos: return -call(Op::sin, a);
    case Op::tan: return 1 + square(f);
    case Op::asin: return 1 / call(Op::sqrt, 1 - square(a));
    case Op::acos: return -1 / call(Op::sqrt, 1 - square(a));
    case Op::atan: return 1 / (1 + square(a));
    case Op::sinh: return call(Op::cosh, a);
    case Op::cosh: return call(Op::sinh, a);
    case Op::tanh: return 1 - square(f);
    case Op::bernoulli: return bernoulli_slope(f);
    case Op::erf: return 2 * std::numbers::inv_sqrtpi * call(Op::exp, -square(a));
    default: return 0;
  }
}

/// The derivative of f = op(a, b) from those of its operands.
Expression binary_derivative(const Expression& f, const Expression& da, const Expression& db) {
  const Expression& a = f[0];
  const Expression& b = f[1];
  // At a tie the one-sided derivative towards larger values of the variable is taken.
  const auto of_extreme = [&](const Expression& a_wins, const Expression& b_wins) {
    return select(a_wins, da, select(b_wins, db, call(f.op(), da, db)));
  };
  switch (f.op()) {
    case Op::add:
    case Op::subtract: return call(f.op(), da, db);
    case Op::multiply: return da * b + a * db;
    case Op::divide:
    case Op::ratio: return call(f.op(), da - f * db, b);
    case Op::power: return b * call(Op::power, a, b - 1) * da + f * call(Op::log, a) * db;
    case Op::min: return of_extreme(call(Op::less, a, b), call(Op::less, b, a));
    case Op::max: return of_extreme(call(Op::less, b, a), call(Op::less, a, b));
    case Op::atan2: return (da * b - a * db) / (square(a) + square(b));
    default: return 0;
  }
}

bool is_root(const Expression& f) {
  return f.op() == Op::sqrt || (f.op() == Op::power && f[1].is_constant() && f[1].value() < 1);
}

class Differentiator {
 public:
  explicit Differentiator(int variable) : variable_(variable) {}

  Expression operator()(const Expression& f) {
    if (!f.uses(variable::only(variable_)) || is_logical(f.op())) return 0;
    if (f.op() == Op::variable) return f.index() == variable_ ? 1 : 0;
    if (const auto found = done_.find(f.identity()); found != done_.end()) return found->second;
    return done_.emplace(f.identity(), chain_rule(f)).first->second;
  }

  /// Whether the variable is a density, and a root that vanishes with it has been differentiated.
  [[nodiscard]] bool has_met_a_root() const { return has_met_a_root_; }

 private:
  Expression chain_rule(const Expression& f) {
    if (variable_ < variable::max_species && is_root(f) && vanishes_with(f, variable::only(variable_)))
      has_met_a_root_ = true;
    if (f.op() == Op::select) return select(f[0], (*this)(f[1]), (*this)(f[2]));
    if (arity(f.op()) == 1) return outer_derivative(f) * (*this)(f[0]);
    return binary_derivative(f, (*this)(f[0]), (*this)(f[1]));
  }

  int variable_;
  bool has_met_a_root_ = false;
  std::unordered_map<const void*, Expression> done_;
};

class Divider {
 public:
  using Quotient = std::optional<Expression>;
  explicit Divider(int variable) : variable_(variable) {}

  Quotient operator()(const Expression& f) {
    if (f.equals(0)) return f;
    if (!f.uses(variable::only(variable_))) return {};
    if (f.op() == Op::variable) return 1;
    if (const auto found = done_.find(f.identity()); found != done_.end()) return found->second;
    return done_.emplace(f.identity(), divide(f)).first->second;
  }

 private:
  Quotient divide(const Expression& f) {
    const int first = f.op() == Op::select ? 1 : 0;
    const Quotient a = (*this)(f[first]);
    const Quotient b = arity(f.op()) > 1 ? (*this)(f[first + 1]) : Quotient();
    switch (f.op()) {
      case Op::negate: return a ? -*a : a;
      case Op::add:
      case Op::subtract: return a && b ? call(f.op(), *a, *b) : Quotient();
      case Op::select: return a && b ? select(f[0], *a, *b) : Quotient();
      case Op::multiply: return a ? *a * f[1] : (b ? f[0] * *b : b);
      case Op::divide:
      case Op::ratio: return a ? call(f.op(), *a, f[1]) : a;
      case Op::power:
        return a && f[1].is_constant() && f[1].value() >= 1 ? *a * call(Op::power, f[0], f[1] - 1) : Quotient();
      default: return {};
    }
  }

  int variable_;
  std::unordered_map<const void*, Quotient> done_;
};

class PowerFactoriser {
 public:
  explicit PowerFactoriser(int variable) : variable_(variable) {}

  Factored operator()(const Expression& f) {
    if (!f.uses(variable::only(variable_))) return {0, f};
    if (f.op() == Op::variable) return {1, 1};
    if (const auto found = done_.find(f.identity()); found != done_.end()) return found->second;
    return done_.emplace(f.identity(), factorise(f)).first->second;
  }

 private:
  /// What is left of a factored expression when only `taken` of its power is taken out.
  [[nodiscard]] Expression leaving(const Factored& part, double taken = 0) const {
    return call(Op::power, Expression::of_variable(variable_), part.power - taken) * part.rest;
  }

  Factored factorise(const Expression& f) {
    const Factored a = (*this)(f[0]), b = (*this)(f.operands().back());
    const double least = std::min(a.power, b.power);
    switch (f.op()) {
      case Op::negate:
      case Op::abs: return {a.power, call(f.op(), a.rest)};
      case Op::sqrt: return {a.power / 2, call(f.op(), a.rest)};
      case Op::multiply: return {a.power + b.power, a.rest * b.rest};
      case Op::divide:
      case Op::ratio: return {a.power - b.power, call(f.op(), a.rest, b.rest)};
      case Op::add:
      case Op::subtract:
      case Op::min:
      case Op::max: return {least, call(f.op(), leaving(a, least), leaving(b, least))};
      default: break;
    }
    if (f.op() == Op::power && f[1].is_constant()) return {a.power * f[1].value(), call(Op::power, a.rest, f[1])};
    Expressions operands;
    for (const Expression& operand : f.operands()) operands.push_back(leaving((*this)(operand)));
    return {0, Expression::make(f.op(), operands)};
  }

  int variable_;
  std::unordered_map<const void*, Factored> done_;
};

/// The chain rule turns u (1 - u^theta), theta < 1, into a slope with u u^(theta - 1) in it, which is not a number at
/// u = 0. With the powers collected it is its limit there, if it has one.
Expression with_limit_at_zero(Differentiator& differentiate, const Expression& f, int species) {
  Expression slope = differentiate(f);
  if (!differentiate.has_met_a_root()) return slope;
  const Factored collected = factor_out_power(slope, species);
  if (collected.power < 0) return slope;
  const Expression u = Expression::of_variable(species);
  return select(call(Op::less, u, 0), slope, call(Op::power, u, collected.power) * collected.rest);
}

}  // namespace

Expression derivative(const Expression& expression, int variable) {
  Differentiator differentiate(variable);
  return with_limit_at_zero(differentiate, expression, variable);
}

Expressions jacobian(const Expressions& functions) {
  const std::size_t n = functions.size();
  Expressions entries(n * n);
  for (std::size_t column = 0; column < n; ++column) {
    Differentiator differentiate(static_cast<int>(column));
    for (std::size_t row = 0; row < n; ++row)
      entries[row * n + column] = with_limit_at_zero(differentiate, functions[row], static_cast<int>(column));
  }
  return entries;
}

std::optional<Expression> divide_out(const Expression& expression, int variable) {
  return Divider(variable)(expression);
}

Factored factor_out_power(const Expression& expression, int variable) { return PowerFactoriser(variable)(expression); }

bool is_affine(const Expressions& expressions, const std::vector<int>& variables) {
  constexpr int nonlinear = 2;
  std::unordered_map<const void*, int> degrees;
  const std::function<int(const Expression&)> degree = [&](const Expression& f) {
    if (f.op() == Op::variable) return std::ranges::count(variables, f.index()) > 0 ? 1 : 0;
    if (const auto found = degrees.find(f.identity()); found != degrees.end()) return found->second;
    int highest = 0;
    for (int k = 0; k < arity(f.op()); ++k) {
      const bool passes_through = f.op() == Op::add || f.op() == Op::subtract || f.op() == Op::negate ||
                                  (k == 0 && (f.op() == Op::divide || f.op() == Op::ratio)) ||
                                  (k > 0 && f.op() == Op::select);
      const int own = degree(f[k]);
      highest = f.op() == Op::multiply ? highest + own : std::max(highest, passes_through ? own : nonlinear * own);
    }
    return degrees[f.identity()] = std::min(highest, nonlinear);
  };
  return std::ranges::all_of(expressions, [&](const Expression& f) { return degree(f) < nonlinear; });
}

bool vanishes_with(const Expression& expression, VariableSet set) {
  if (substitute(expression, set, 0).equals(0)) return true;
  // One at a time, u v/(u + v) is seen to vanish before it becomes 0/0.
  Expression rest = expression;
  for (int index = 0; index < variable::max_species; ++index) {
    if ((set & variable::only(index)) != 0) rest = substitute(rest, variable::only(index), 0);
  }
  return rest.equals(0);
}

}  // namespace ecotone
