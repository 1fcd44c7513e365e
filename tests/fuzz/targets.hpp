#pragma once

#include <string>

/// Each feeds bytes to a reader. They return whether it accepted them, and abort if it broke a promise.
namespace ecotone::fuzz {

bool formula(const std::string& bytes);
bool csv_grid(const std::string& bytes);

}  // namespace ecotone::fuzz
