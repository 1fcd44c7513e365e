#pragma once

#include "continuation/survey.hpp"

namespace ecotone {

/// Follows the survey's starts, and then its forks, until none is left, or a limit or a stop ends it. Those nearest
/// to a starting state and to stability come first. Collective.
void explore(Survey& survey);

}  // namespace ecotone
