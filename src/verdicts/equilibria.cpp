#include "verdicts/equilibria.hpp"

#include <bit>

#include "formula/calculus.hpp"
#include "solvers/root_search.hpp"

namespace ecotone {

WellMixed::WellMixed(const Specification& specification, Expressions rates)
    : rates_(std::move(rates)), jacobian_(jacobian(rates_)) {
  const int n = static_cast<int>(rates_.size());
  VariableSet may_be_absent = 0;
  for (int s = 0; s < n; ++s) {
    is_signed_.push_back(specification.species[s].is_signed);
    may_be_absent |= is_signed_[s] ? 0 : variable::only(s);
  }
  const bool too_many = std::popcount(may_be_absent) > 8;
  for (VariableSet absent = may_be_absent;; absent = (absent - 1) & may_be_absent) {
    if (!too_many || absent == 0 || std::popcount(absent) >= n - 2) search_without(absent);
    if (absent == 0) break;
  }
  if (too_many && caveat_.empty())
    caveat_ = "with more than 8 species, only equilibria with all of them or at most two are sought";
  std::stable_sort(equilibria_.begin(), equilibria_.end(), [](const Equilibrium& a, const Equilibrium& b) {
    return a.coexistence != b.coexistence ? b.coexistence : a.state < b.state;
  });
}

Dense WellMixed::jacobian_at(std::span<const double> state) const {
  const auto entries = jacobian_.evaluate(state);
  return {entries.begin(), entries.end()};
}

/// The species present solve their per-capita equations, which the zero solution does not satisfy.
void WellMixed::search_without(VariableSet absent) {
  std::vector<int> present;
  for (int s = 0; s < std::ssize(rates_); ++s) {
    if ((absent & variable::only(s)) == 0) {
      present.push_back(s);
    } else if (!vanishes_with(rates_[s], absent)) {
      return;
    }
  }
  Expressions equations;
  std::vector<bool> positive;
  for (const int s : present) {
    const Expression rate = substitute(rates_[s], absent, 0);
    const bool per_capita = !is_signed_[s] && vanishes_with(rate, variable::only(s));
    equations.push_back(per_capita ? divide_out(rate, s).value_or(rate / Expression::of_variable(s)) : rate);
    positive.push_back(!is_signed_[s]);
  }
  equations = rewrite(equations, [&](const Expression& part) -> std::optional<Expression> {
    if (part.op() != Op::variable) return {};
    return Expression::of_variable(
        static_cast<int>(std::find(present.begin(), present.end(), part.index()) - present.begin()));
  });

  const Roots found = find_roots(equations, positive);
  if (!found.complete && caveat_.empty())
    caveat_ = "the interval search ran out of boxes, so there may be further equilibria";
  if (!found.isolated)
    caveat_ =
        "some equilibria are not isolated but form a continuum, as with a conserved quantity; those are not listed";
  for (const Root& root : found.roots) {
    Equilibrium equilibrium{absent == 0, std::vector<double>(rates_.size()), Stability::singular, {}};
    for (std::size_t k = 0; k < present.size(); ++k) equilibrium.state[present[k]] = root.at[k];
    if (const Dense J = jacobian_at(equilibrium.state); is_finite(J)) {
      equilibrium.eigenvalues = eigenvalues(J);
      double size = 0;
      for (const auto& value : equilibrium.eigenvalues) size = std::max(size, std::abs(value));
      equilibrium.stability = stability_of(equilibrium.eigenvalues[0].real(),
                                           (root.proved ? 1e-13 : 1e-4) * (root.proved ? size : std::max(size, 1.0)));
    }
    equilibria_.push_back(std::move(equilibrium));
  }
}

}  // namespace ecotone
