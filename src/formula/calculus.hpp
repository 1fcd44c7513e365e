#pragma once

#include "formula/expression.hpp"

namespace ecotone {

/// The exact partial derivative. Comparisons and steps count as locally constant.
Expression derivative(const Expression& expression, int variable);

/// The derivatives with respect to variables 0 to n-1, row by row.
Expressions jacobian(const Expressions& functions);

/// The expression divided by the variable, if the variable is a factor of every term: a per-capita rate.
std::optional<Expression> divide_out(const Expression& expression, int variable);

/// expression = variable^power rest, for a positive variable.
struct Factored {
  double power = 0;
  Expression rest;
};

/// Takes out the highest power that all terms share, cancelling it in quotients.
Factored factor_out_power(const Expression& expression, int variable);

/// Whether each expression is a constant plus a linear function of these variables, as it is written.
bool is_affine(const Expressions& expressions, const std::vector<int>& variables);

/// Whether the expression is identically zero when the variables in `set` are.
bool vanishes_with(const Expression& expression, VariableSet set);

}  // namespace ecotone
