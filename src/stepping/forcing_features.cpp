#include "stepping/forcing_features.hpp"

#include <algorithm>
#include <unordered_map>

#include "formula/calculus.hpp"

namespace ecotone {
namespace {

/// Six samples a period leave no room for aliasing.
constexpr double radians_a_step = 1;
/// An exponential tail, as of a logistic curve, is over once it is this far below its peak.
constexpr double negligible_share = 1e-6;
/// A square only doubles a frequency. Higher powers sharpen a wave into pulses.
constexpr double harmless_power = 2;

Expression magnitude(const Expression& a) { return call(Op::abs, a); }
Expression rate_of(const Expression& a) { return derivative(a, variable::t); }

bool has_exponential(const Expression& a) {
  const Program program(a);
  return std::ranges::any_of(program.instructions(), [](const Program::Instruction& one) {
    return one.op == Op::exp || one.op == Op::cosh || one.op == Op::sinh;
  });
}

DependsOn dependence_of(const Expression& part) {
  if (part.uses(variable::species)) return DependsOn::densities;
  return part.uses(~variable::time) ? DependsOn::place : DependsOn::time_alone;
}

class FeatureFinder {
 public:
  FeatureFinder(const Expressions& formulas, int variables, double resolution)
      : anywhere_(variables, {-HUGE_VAL, HUGE_VAL}), resolution_(resolution) {
    for (const Expression& formula : formulas) {
      list(formula);
      in_use_[formula.identity()] = 1;
    }
    std::reverse(parts_.begin(), parts_.end());
    for (const Expression& part : parts_) {
      pass_use_down(part);
      add_switches(part);
      if (!in_use_[part.identity()].equals(0)) add_limit(part);
    }
  }

  std::array<ForcingFeatures, 3> found;

 private:
  /// Each part comes after its operands.
  void list(const Expression& part) {
    if (!part.uses(variable::time) || !in_use_.try_emplace(part.identity(), 0).second) return;
    for (const Expression& operand : part.operands()) list(operand);
    parts_.push_back(part);
  }

  /// A part's values do not matter in a branch that is not taken, times a factor that is switched off, or within a
  /// comparison, whose switching times are found directly.
  void pass_use_down(const Expression& part) {
    if (is_switch(part.op()) && part.op() != Op::select && !follows_season(part)) return;
    for (int k = part.op() == Op::select ? 1 : 0; k < arity(part.op()); ++k) {
      Expression use = in_use_[part.identity()];
      if (part.op() == Op::select) use = k == 1 ? select(part[0], use, 0) : select(part[0], 0, use);
      if (part.op() == Op::multiply && part[1 - k].can_switch()) use = select(part[1 - k], use, 0);
      Expression& total = in_use_[part[k].identity()];
      total = total + use;
    }
  }

  void add_switch(Switch::Kind kind, const Expression& state, const Expression& compared) {
    const Expression slope = rate_of(compared);
    // With no slope it can change only when a switch within it does.
    if (!slope.equals(0) && !follows_season(compared)) of(state).switches.push_back({kind, state, slope});
  }

  void add_switches(const Expression& part) {
    const auto add_kink = [&](const Expression& a, const Expression& b) {
      if (!in_use_[part.identity()].equals(0)) add_switch(Switch::Kind::kink, call(Op::less, a, b), a - b);
    };
    const auto add_condition = [&](const Expression& a) {
      add_switch(Switch::Kind::jump, call(Op::not_equal, a, 0), a);
    };
    switch (part.op()) {
      case Op::less:
      case Op::less_equal:
      case Op::equal:
      case Op::not_equal: return add_switch(Switch::Kind::jump, part, part[0] - part[1]);
      case Op::sign:
      case Op::floor:
      case Op::atan2: return add_switch(Switch::Kind::jump, part, part[0]);
      case Op::select:
      case Op::logical_not: return add_condition(part[0]);
      case Op::logical_and:
      case Op::logical_or: return static_cast<void>(std::ranges::for_each(part.operands(), add_condition));
      case Op::abs: return add_kink(part[0], 0);
      case Op::min:
      case Op::max: return add_kink(part[0], part[1]);
      default: return;
    }
  }

  void add_limit(const Expression& part, const Expression& rate, const Expression& allowance) {
    if (!rate.equals(0)) of(part).limits.push_back({select(in_use_[part.identity()], rate, 0), allowance});
  }

  /// These functions turn over where a is nearest 0, on a scale of one. Steps close in on that point geometrically.
  void add_transition(const Expression& part, const Expression& a) {
    add_limit(part, rate_of(a), resolution_ * (1 + (magnitude(a) - range_of(magnitude(a)).low)));
  }

  /// 1/b peaks where b dips, so b may change by a share of itself.
  void add_reciprocal(const Expression& part, const Expression& b) {
    if (follows_season(b)) return;
    const Expression rate = rate_of(b);
    if (b.uses(variable::species) && !rate.uses(variable::time)) return;  // a steady trend has no dip
    const double least = has_exponential(b) ? range_of(magnitude(b)).low : 0;
    add_limit(part, least > 0 ? select(call(Op::less, magnitude(b), least / negligible_share), rate, 0) : rate,
              resolution_ * magnitude(b));
  }

  void add_power(const Expression& part) {
    if (part[1].uses(variable::time)) return add_transition(part, part[1] * call(Op::log, part[0]));
    const Interval exponent = range_of(part[1]);
    if (exponent.high < 0) return add_reciprocal(part, part[0]);
    const double peak = range_of(part[0]).magnitude();
    if (exponent.high <= harmless_power || !std::isfinite(peak)) return;
    // Near its top, b^p is a multiple of exp(-p (1 - b/top)). Intervals may overestimate the top, which is often 1.
    add_transition(part, part[1] * (1 - magnitude(part[0]) / peak));
    if (peak > 1) add_transition(part, part[1] * (1 - magnitude(part[0])));
  }

  void add_limit(const Expression& part) {
    switch (part.op()) {
      case Op::sin:
      case Op::cos:
      case Op::tan: return add_limit(part, rate_of(part[0]), radians_a_step);
      case Op::exp:
      case Op::sinh:
      case Op::cosh:
      case Op::tanh:
      case Op::erf:
      case Op::atan: return add_transition(part, part[0]);
      case Op::divide:
      case Op::ratio: return add_reciprocal(part, part[1]);
      case Op::power: return add_power(part);
      default: return;
    }
  }

  /// Whether densities meet time only through parts that stay bounded, as in u > K(t) or u/(a(t) + u). Steps that
  /// resolve those parts resolve this too, so the densities need not be searched.
  [[nodiscard]] bool follows_season(const Expression& a) const {
    if (!a.uses(variable::species)) return false;
    std::vector<Interval> typical(anywhere_.size(), 1);
    typical[variable::t] = anywhere_[variable::t];
    bool is_bounded = true;
    rewrite({a}, [&](const Expression& part) -> std::optional<Expression> {
      if (part.uses(variable::species)) return {};
      is_bounded = is_bounded && std::isfinite(Program(part).enclose(typical)[0].magnitude());
      return part;
    });
    return is_bounded;
  }

  [[nodiscard]] Interval range_of(const Expression& a) const { return Program(a).enclose(anywhere_)[0]; }
  ForcingFeatures& of(const Expression& part) { return found.at(static_cast<std::size_t>(dependence_of(part))); }

  std::vector<Interval> anywhere_;
  double resolution_;
  Expressions parts_;
  std::unordered_map<const void*, Expression> in_use_;  ///< zero where and when a part's value does not matter
};

}  // namespace

std::array<ForcingFeatures, 3> forcing_features(const Expressions& formulas, int variables, double resolution) {
  return FeatureFinder(formulas, variables, resolution).found;
}

}  // namespace ecotone
