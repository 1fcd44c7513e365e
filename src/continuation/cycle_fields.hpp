// Between fields on all owned cells and the vector of a whole line, or of one cell, that a cycle's equations take.
#pragma once

#include "system/system.hpp"

namespace ecotone {

/// On every rank. Ranks hold the cells of a line in order. Collective.
std::vector<double> gathered(const System& line, const Fields& owned);
Fields scattered(const System& line, std::span<const double> whole);

/// The densities of a state that is the same in all cells; otherwise empty. Collective.
std::vector<double> uniform_densities(const System& system, const Fields& owned);

/// Those that a packed state holds any of, and all that are signed. Collective.
std::vector<int> present_species(const System& system, const Fields& state);

}  // namespace ecotone
