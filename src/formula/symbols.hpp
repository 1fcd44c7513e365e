#pragma once

#include <string>

namespace ecotone {

/// Rewrites typeset mathematics in ASCII: signs, spaces, subscripts, superscripts, and Greek letters by name.
std::string plain_symbols(std::string text);

}  // namespace ecotone
