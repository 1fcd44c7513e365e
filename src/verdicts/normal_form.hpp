// What the normal forms of uniform and of uneven states share.
#pragma once

#include "formula/expression.hpp"
#include "solvers/resolvent.hpp"

namespace ecotone {

/// A sum of terms, which may cancel.
struct FormCoefficient {
  double value = 0;
  double size = 0;  ///< of the terms, added without their signs
  double error = 0;

  /// 1 or -1, or 0 within the error.
  [[nodiscard]] int sign() const { return std::abs(value) > error ? (value > 0 ? 1 : -1) : 0; }
};

/// The amplitude A of a critical mode obeys dA/dt = sigma A + quadratic A^2 + cubic A^3. At a Hopf point A is the
/// modulus, and there is no quadratic term. The coefficients are NaN where they could not be found.
struct NormalForm {
  FormCoefficient quadratic, cubic;
  double rate = 1;  ///< a typical one of the reactions

  static NormalForm unknown() { return {{NAN, NAN, NAN}, {NAN, NAN, NAN}, 1}; }
};

/// The first of some forms, with errors that reach the others: those on another grid, or at the ends of an error bar.
NormalForm with_spread(std::span<const NormalForm> forms);
/// Where several modes are critical together, of the forms along their combinations: the largest of each coefficient.
NormalForm least_saturating(std::span<const NormalForm> forms);
Criticality criticality_of(const NormalForm& form);

/// The partial derivatives of one order that are not zero as written.
class Partials {
 public:
  Partials(const Expressions& functions, int variables, int order);
  [[nodiscard]] const Expressions& formulas() const { return formulas_; }

  /// Adds the derivative along as many directions as the order to `sums`, which has an entry for each function.
  /// `values` are those of the formulas.
  void add_along(std::initializer_list<const Complex*> directions, std::span<const double> values, Complex* sums) const;

 private:
  struct Term {
    std::size_t function, formula;
    std::vector<int> variables;
  };
  Expressions formulas_;
  std::vector<Term> terms_;
};

}  // namespace ecotone
