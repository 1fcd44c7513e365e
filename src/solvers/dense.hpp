#pragma once

#include <span>

#include "ecotone/results.hpp"

namespace ecotone {

/// A small square matrix, row by row.
using Dense = std::vector<double>;

std::size_t order_of(const Dense& matrix);
bool is_diagonal(const Dense& matrix);
bool is_finite(std::span<const double> values);
Spectrum eigenvalues(const Dense& matrix);
std::optional<Dense> inverse(const Dense& matrix);

/// Whether a movement matrix has an eigenvalue with a negative real part, which makes a problem ill-posed.
bool diffuses_backwards(const Dense& movement);
double spectral_radius(const Spectrum& spectrum);
void sort_rightmost_first(Spectrum& spectrum);
Stability stability_of(double leading_real_part, double error);

}  // namespace ecotone
