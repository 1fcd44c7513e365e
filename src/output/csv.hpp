#pragma once

#include "text/words.hpp"

namespace ecotone {

/// One line of RFC 4180 CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe.
std::string csv_line(const Words& fields);
std::vector<Words> parse_csv(std::string_view text);

}  // namespace ecotone
