// Linear maps that are known only by their action, on one rank.
#pragma once

#include <functional>

#include "solvers/dense.hpp"

namespace ecotone {

double dot(std::span<const double> a, std::span<const double> b);

/// Sets its second argument to the image of its first. It must not throw.
using LinearMap = std::function<void(std::span<const double>, std::span<double>)>;

/// GMRES's best solution of map(x) = right. It stops at either tolerance; the caller must look at the residual.
std::vector<double> solve_by_gmres(const LinearMap& map, std::vector<double> right, double relative_tolerance,
                                   double absolute_tolerance);

struct OuterEigenvalues {
  Spectrum values;   ///< largest first; none if the map is not finite
  double error = 0;  ///< relative, of those outside the unit circle and of the first within
};

/// By Arnoldi's method, from as many vectors as an eigenvalue may have. Where the spectrum crowds, as that of an
/// immobile species does, it ends with a larger error where a solver that waits for eigenvectors would give nothing.
OuterEigenvalues outer_eigenvalues(const LinearMap& map, std::size_t size, std::size_t multiplicity);

}  // namespace ecotone
