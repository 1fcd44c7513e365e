#pragma once

#include "formula/expression.hpp"

namespace ecotone {

/// The exact partial derivative. Comparisons and steps count as locally constant.
Expression derivative(const Expression& expression, int variable);

/// The derivatives with respect to variables 0 to n-1, row by row.
Expressions jacobian(const Expressions& functions);

/// The expression divided by the variable, if the variable is a factor of every term: a per-capita rate.
std::optional<Expression> divide_out(const Expression& expression, int variable);

/// Whether the expression is identically zero when the variables in `set` are.
bool vanishes_with(const Expression& expression, VariableSet set);

}  // namespace ecotone
