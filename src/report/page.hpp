#pragma once

#include "output/json.hpp"

namespace ecotone {

/// One HTML file that holds the data, the charting library and the code that draws them.
std::string report_page(const Json& data);

}  // namespace ecotone
