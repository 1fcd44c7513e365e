#include "verdicts/normal_form.hpp"

#include <algorithm>

#include "formula/calculus.hpp"

namespace ecotone {
namespace {

/// A quadratic coefficient within its error of zero is taken to vanish by symmetry if its terms cancel to this share.
constexpr double cancelled_share = 0.02;
/// Or if it outweighs the cubic one only at growth rates below this share of the reactions'.
constexpr double negligible_rate_share = 1e-10;

}  // namespace

NormalForm with_spread(std::span<const NormalForm> forms) {
  NormalForm result = forms[0];
  for (const auto member : {&NormalForm::quadratic, &NormalForm::cubic}) {
    double spread = 0;
    for (const NormalForm& other : forms) {
      if (!std::isfinite((other.*member).value)) return NormalForm::unknown();
      spread = std::max(spread, std::abs((other.*member).value - (result.*member).value));
    }
    (result.*member).error += spread;
  }
  return result;
}

NormalForm least_saturating(std::span<const NormalForm> forms) {
  if (forms.empty() ||
      !std::ranges::all_of(forms, [](const NormalForm& one) { return std::isfinite(one.cubic.value); }))
    return NormalForm::unknown();
  NormalForm result = std::ranges::max(forms, {}, [](const NormalForm& one) { return one.cubic.value; });
  result.quadratic =
      std::ranges::max(forms, {}, [](const NormalForm& one) { return std::abs(one.quadratic.value); }).quadratic;
  result.quadratic.value = std::abs(result.quadratic.value);
  return result;
}

Criticality criticality_of(const NormalForm& form) {
  const auto& [quadratic, cubic, rate] = form;
  if (quadratic.sign() != 0) return Criticality::transcritical;
  const double reach = std::abs(quadratic.value) + quadratic.error;
  const bool is_pitchfork = reach <= cancelled_share * quadratic.size ||
                            reach * reach <= negligible_rate_share * rate * std::abs(cubic.value);
  if (!is_pitchfork || cubic.sign() == 0) return Criticality::undecided;
  return cubic.sign() < 0 ? Criticality::supercritical : Criticality::subcritical;
}

Partials::Partials(const Expressions& functions, int variables, int order) {
  // Each derivative is taken once, by variables in rising order, and serves all their permutations.
  const std::function<void(std::size_t, const Expression&, std::vector<int>)> descend =
      [&](std::size_t function, const Expression& formula, std::vector<int> taken) {
        if (formula.equals(0)) return;
        if (std::ssize(taken) == order) {
          for (bool is_new = true; is_new; is_new = std::ranges::next_permutation(taken).found)
            terms_.push_back({function, formulas_.size(), taken});
          return formulas_.push_back(formula);
        }
        for (taken.push_back(taken.empty() ? 0 : taken.back()); taken.back() < variables; ++taken.back())
          descend(function, derivative(formula, taken.back()), taken);
      };
  for (std::size_t function = 0; function < functions.size(); ++function) descend(function, functions[function], {});
}

void Partials::add_along(std::initializer_list<const Complex*> directions, std::span<const double> values,
                         Complex* sums) const {
  for (const Term& term : terms_) {
    Complex product = 1;
    for (auto variable = term.variables.begin(); const Complex* direction : directions)
      product *= direction[*variable++];
    if (product != 0.0) sums[term.function] += values[term.formula] * product;  // an absent species may be singular
  }
}

}  // namespace ecotone
