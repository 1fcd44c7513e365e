#pragma once

#include <string>

#include "formula/expression.hpp"

namespace ecotone {

/// Throws `FormulaError` for an unknown function or a wrong number of arguments.
Expression call_function(const std::string& name, const Expressions& arguments);

}  // namespace ecotone
