// Complex vectors of a small real matrix.
#pragma once

#include "solvers/dense.hpp"

namespace ecotone {

using Complex = std::complex<double>;
using ComplexVector = std::vector<Complex>;

/// Solves (shift - matrix) x = vector. NaN if that is singular.
ComplexVector resolvent(const Dense& matrix, Complex shift, ComplexVector vector);

/// Of unit length, with a first entry that is real and not negative. That of a real eigenvalue is real.
ComplexVector eigenvector(const Dense& matrix, Complex eigenvalue);

Dense transposed(const Dense& matrix);
Dense matrix_product(const Dense& left, const Dense& right);
Complex nearest(const Spectrum& spectrum, Complex target);
ComplexVector conjugate(ComplexVector vector);

}  // namespace ecotone
