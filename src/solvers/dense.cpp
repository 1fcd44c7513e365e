#include "solvers/dense.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>

namespace ecotone {
namespace {

using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

Matrix to_eigen(const Dense& matrix) {
  const auto n = static_cast<Eigen::Index>(order_of(matrix));
  return Eigen::Map<const Matrix>(matrix.data(), n, n);
}

/// Osborne's balancing by powers of two, which takes the species' units out of the rounding error.
void balance(Matrix& matrix) {
  for (int sweep = 0; sweep < 4; ++sweep) {
    for (Eigen::Index i = 0; i < matrix.rows(); ++i) {
      double row = 0, column = 0;
      for (Eigen::Index j = 0; j < matrix.rows(); ++j) {
        if (j != i) row += std::abs(matrix(i, j)), column += std::abs(matrix(j, i));
      }
      if (row == 0 || column == 0) continue;
      const double factor = std::ldexp(1.0, (std::ilogb(row) - std::ilogb(column)) / 2);
      matrix.row(i) /= factor;
      matrix.col(i) *= factor;
    }
  }
}

}  // namespace

std::size_t order_of(const Dense& matrix) { return std::lround(std::sqrt(matrix.size())); }

bool is_diagonal(const Dense& matrix) {
  for (std::size_t i = 0, n = order_of(matrix); i < matrix.size(); ++i) {
    if (i / n != i % n && matrix[i] != 0) return false;
  }
  return true;
}

bool is_finite(std::span<const double> values) {
  return std::all_of(values.begin(), values.end(), [](double value) { return std::isfinite(value); });
}

Spectrum eigenvalues(const Dense& matrix) {
  Spectrum spectrum;
  if (matrix.size() == 4) {  // sweeps ask for millions of these
    const double mean = (matrix[0] + matrix[3]) / 2, gap = (matrix[0] - matrix[3]) / 2,
                 coupling = matrix[1] * matrix[2];
    const double discriminant = gap * gap + coupling, root = std::sqrt(std::abs(discriminant));
    const double outer = mean + std::copysign(root, mean);
    if (coupling == 0) {
      spectrum = {matrix[0], matrix[3]};
    } else if (discriminant < 0) {
      spectrum = {{mean, root}, {mean, -root}};
    } else {
      spectrum = {outer, outer != 0 ? (matrix[0] * matrix[3] - coupling) / outer : 0};
    }
  } else if (is_diagonal(matrix)) {
    for (std::size_t i = 0; i < matrix.size(); i += order_of(matrix) + 1) spectrum.emplace_back(matrix[i]);
  } else {
    Matrix balanced = to_eigen(matrix);
    balance(balanced);
    const Eigen::VectorXcd values = Eigen::EigenSolver<Matrix>(balanced, false).eigenvalues();
    spectrum.assign(values.begin(), values.end());
  }
  sort_rightmost_first(spectrum);
  return spectrum;
}

std::optional<Dense> inverse(const Dense& matrix) {
  const Matrix result = Eigen::PartialPivLU<Matrix>(to_eigen(matrix)).inverse();
  Dense entries(result.data(), result.data() + result.size());
  return is_finite(entries) ? std::optional(std::move(entries)) : std::nullopt;
}

bool diffuses_backwards(const Dense& movement) {
  constexpr double rounding = 1e-7;  // of a double eigenvalue at zero
  const Spectrum spectrum = eigenvalues(movement);
  return spectrum.back().real() < -rounding * spectral_radius(spectrum);
}

double spectral_radius(const Spectrum& spectrum) {
  double radius = 0;
  for (const auto& value : spectrum) radius = std::max(radius, std::abs(value));
  return radius;
}

void sort_rightmost_first(Spectrum& spectrum) {
  std::sort(spectrum.begin(), spectrum.end(),
            [](const auto& a, const auto& b) { return std::pair(a.real(), a.imag()) > std::pair(b.real(), b.imag()); });
}

Stability stability_of(double leading_real_part, double error) {
  if (!(std::abs(leading_real_part) > error)) return Stability::marginal;
  return leading_real_part < 0 ? Stability::stable : Stability::unstable;
}

}  // namespace ecotone
