#pragma once

#include "ecotone/branches.hpp"
#include "output/json.hpp"

namespace ecotone {

Json json_of(const Diagram& diagram);
std::string text_of(const Diagram& diagram);
/// A row for each point, as CSV.
std::string branch_table(const Diagram& diagram);

}  // namespace ecotone
