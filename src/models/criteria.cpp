#include "models/criteria.hpp"

#include <queue>

namespace ecotone {

using Result = Criterion::Status;

Test not_applicable(std::string reason) { return {Result::not_applicable, {}, std::move(reason)}; }

Test positive(double margin, double error) {
  if (!std::isfinite(margin)) return not_applicable("it is not defined for these parameters");
  if (std::abs(margin) <= error) return {Result::undecided, margin, {}};
  return {margin > 0 ? Result::holds : Result::fails, margin, {}};
}

Test exceeds(double larger, double smaller) {
  return positive(larger - smaller, formula_rounding * std::max(std::abs(larger), std::abs(smaller)));
}

Test both(const Test& first, const Test& second) {
  if (first.status == second.status) return first.margin <= second.margin ? first : second;
  for (const Result decisive : {Result::fails, Result::not_applicable}) {
    if (first.status == decisive) return first;
    if (second.status == decisive) return second;
  }
  return first.holds() ? second : first;
}

Test given(const Test& hypothesis, const std::string& name, const Test& test) {
  if (hypothesis.holds()) return test;
  return not_applicable(
      "it assumes " + name +
      (hypothesis.status == Result::undecided ? ", which is undecided here" : ", which is not met here"));
}

Test has_unique_equilibrium(const Setting& setting) {
  return {setting.unique() != nullptr ? Result::holds : Result::fails, {}, {}};
}

Test prove_positive(const Enclosure& function, const std::vector<Interval>& box, bool allow_zero) {
  struct Piece {
    double bound;
    std::vector<Interval> sides;
    bool operator<(const Piece& other) const { return bound > other.bound; }
  };
  constexpr double infinity = std::numeric_limits<double>::infinity();
  constexpr int budget_to_decide = 30000, budget_for_margin = 400;
  constexpr double margin_tolerance = 1e-6;  // beyond the digits that are shown
  constexpr double narrowest_share = 1e-15;  // halving no longer changes such a side
  const auto passes = [&](double value) { return value > 0 || (allow_zero && value == 0); };
  std::priority_queue<Piece> pieces;
  double least = infinity;
  const auto add = [&](std::vector<Interval> sides) {
    std::vector<Interval> centre(sides.size());
    std::transform(sides.begin(), sides.end(), centre.begin(), [](const Interval& side) { return side.middle(); });
    if (const Interval value = function(centre); !value.may_be_undefined) least = std::min(least, value.high);
    const Interval range = function(sides);
    pieces.push({range.may_be_undefined ? -infinity : range.low, std::move(sides)});
  };

  add(box);
  for (int count = 0; count < budget_to_decide; ++count) {
    Piece piece = pieces.top();
    const bool decided = passes(piece.bound) || least < 0;
    if (decided && (count > budget_for_margin || least - piece.bound <= margin_tolerance * std::abs(least))) break;
    std::size_t axis = 0;
    const auto share = [&](std::size_t k) { return piece.sides[k].width() / box[k].width(); };
    for (std::size_t k = 1; k < box.size(); ++k) axis = share(k) > share(axis) ? k : axis;
    if (!(share(axis) > narrowest_share)) break;
    pieces.pop();
    std::vector<Interval> upper = piece.sides;
    upper[axis].low = piece.sides[axis].high = upper[axis].middle();
    add(std::move(piece.sides));
    add(std::move(upper));
  }
  const std::optional<double> margin = std::isfinite(least) ? std::optional(least) : std::nullopt;
  if (least < 0) return {Result::fails, margin, {}};
  if (passes(pieces.top().bound)) return {Result::holds, margin, {}};
  return {Result::undecided, margin, "interval arithmetic could neither show it nor find a counterexample"};
}

Criterion judge(const Setting& setting, const Statement& statement, const Test& test) {
  const bool for_habitat = statement.for_habitat || setting.habitat == Setting::Habitat::well_mixed;
  const std::string scope = for_habitat ? "" : "without diffusion, ";
  std::string conclusion = test.reason;
  if (test.holds()) {
    conclusion = scope + statement.if_holds;
  } else if (test.status == Result::fails) {
    conclusion =
        statement.if_fails.empty() ? "nothing follows: the condition is only sufficient" : scope + statement.if_fails;
  } else if (conclusion.empty()) {
    conclusion = "the margin is within its error of zero";
  }
  return {statement.name, statement.source, test.status, test.margin, conclusion, statement.claim, for_habitat};
}

double volterra(double density, double equilibrium) {
  const double excess = (density - equilibrium) / equilibrium;
  return equilibrium * (excess - (excess > -0.5 ? std::log1p(excess) : std::log(density / equilibrium)));
}

}  // namespace ecotone
