#pragma once

#include "experiment/specification.hpp"
#include "output/json.hpp"

namespace ecotone {

// Each is null where the experiment has no such plot.

/// Both rates on a grid over the phase plane, whose zero contours are the nullclines. A memory is at its equilibrium.
Json nullcline_data(const Specification& specification, const Analysis& analysis, const Json& series);
/// The growth rate against the squared wavenumber, and this domain's modes on that curve.
Json dispersion_data(const Specification& specification, const Analysis& analysis);

}  // namespace ecotone
