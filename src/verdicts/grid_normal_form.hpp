#pragma once

#include "system/system.hpp"
#include "verdicts/normal_form.hpp"

namespace ecotone {

/// The normal form at a steady state of a system of all species, for the eigenvalue that is nearest to `near`. A mode
/// has a mean square of 1. The errors leave out the grid's. It is unknown on a grid too large to factorise, and for
/// more than two modes at once. Collective.
NormalForm grid_normal_form(const System& system, const Fields& state, Complex near, int multiplicity);

/// How many of the eigenvalues are, but for rounding, this one.
int multiplicity_in(const Spectrum& spectrum, Complex eigenvalue);

}  // namespace ecotone
