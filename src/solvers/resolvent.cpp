#include "solvers/resolvent.hpp"

#include <algorithm>

#include "solvers/band_matrix.hpp"

namespace ecotone {

ComplexVector resolvent(const Dense& matrix, Complex shift, ComplexVector vector) {
  const std::size_t n = vector.size();
  BandMatrix parts;  // real and imaginary in turn, as they lie in `vector`
  parts.reset(2 * n, 2 * n);
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j)
      parts(2 * i, 2 * j) = parts(2 * i + 1, 2 * j + 1) = (i == j ? shift.real() : 0) - matrix[i * n + j];
    parts(2 * i, 2 * i + 1) = -shift.imag();
    parts(2 * i + 1, 2 * i) = shift.imag();
  }
  if (parts.factorise()) {
    parts.solve({reinterpret_cast<double*>(vector.data()), 2 * n});
  } else {
    std::ranges::fill(vector, std::nan(""));
  }
  return vector;
}

ComplexVector eigenvector(const Dense& matrix, Complex eigenvalue) {
  // Inverse iteration, from just far enough off the eigenvalue to keep the matrix regular.
  constexpr double offset_share = 1e-11;
  constexpr int iterations = 3;
  // An entry that the last iteration still cuts by this much is what remains of another eigenvector, and is zero.
  constexpr double vanishing_ratio = 1e-3;
  const std::size_t n = order_of(matrix);
  const double radius = spectral_radius(eigenvalues(matrix));
  ComplexVector vector(n), before;
  for (std::size_t i = 0; i < n; ++i) vector[i] = std::exp(std::sin(static_cast<double>(i)));  // with no symmetry
  for (int iteration = 0; iteration < iterations; ++iteration) {
    before = vector;
    vector = resolvent(matrix, eigenvalue + offset_share * (radius > 0 ? radius : 1), vector);
    double length = 0;
    for (const Complex& entry : vector) length = std::hypot(length, std::abs(entry));
    const Complex phase = vector[0] == 0.0 ? 1 : vector[0] / std::abs(vector[0]);
    for (Complex& entry : vector) entry /= length * phase;
  }
  for (std::size_t i = 0; i < n; ++i) {
    if (std::abs(vector[i]) < vanishing_ratio * std::abs(before[i])) vector[i] = 0;
  }
  return vector;
}

Dense transposed(const Dense& matrix) {
  const std::size_t n = order_of(matrix);
  Dense result(n * n);
  for (std::size_t k = 0; k < n * n; ++k) result[k] = matrix[k % n * n + k / n];
  return result;
}

Dense matrix_product(const Dense& left, const Dense& right) {
  const std::size_t n = order_of(left);
  Dense result(n * n);
  for (std::size_t k = 0; k < n * n; ++k) {
    for (std::size_t j = 0; j < n; ++j) result[k] += left[k / n * n + j] * right[j * n + k % n];
  }
  return result;
}

Complex nearest(const Spectrum& spectrum, Complex target) {
  return std::ranges::min(spectrum, {}, [&](Complex one) { return std::abs(one - target); });
}

ComplexVector conjugate(ComplexVector vector) {
  for (Complex& entry : vector) entry = std::conj(entry);
  return vector;
}

}  // namespace ecotone
