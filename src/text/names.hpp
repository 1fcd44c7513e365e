#pragma once

#include "ecotone/results.hpp"

namespace ecotone {

const char* name(Outcome::Origin value);

}  // namespace ecotone
