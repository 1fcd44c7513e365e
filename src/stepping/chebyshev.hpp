#pragma once

#include "space/stencil.hpp"

namespace ecotone {

/// A polynomial p that stands in for the inverse of 1 - gamma L in a BDF corrector of the given order.
///
/// The residual R(z) = 1 - (1 - z) p(z) is a shifted Chebyshev polynomial. R(0) = 0 keeps the order. The scheme is
/// stable while R stays within a band that depends on the order (van der Houwen and Sommeijer's predictor-corrector
/// methods), and so the degree grows only as the square root of gamma times L's spectral radius.
Recurrence corrector_polynomial(int order, double gamma, double radius);

/// The degree of that polynomial, to within one.
double corrector_degree(int order, double gamma, double radius);

}  // namespace ecotone
