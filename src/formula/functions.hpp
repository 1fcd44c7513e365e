#pragma once

#include <string>

#include "formula/expression.hpp"

namespace ecotone {

bool is_function(const std::string& name);

/// Throws `FormulaError` for an unknown function or a wrong number of arguments.
Expression call_function(const std::string& name, const Expressions& arguments);

}  // namespace ecotone
