#pragma once

#include "space/stencil.hpp"

namespace ecotone {

/// A polynomial p that stands in for the inverse of 1 - gamma L in a BDF corrector.
///
/// The residual R(z) = 1 - (1 - z) p(z) is a shifted Chebyshev polynomial. R(0) = 0 keeps the order. The scheme is
/// stable while R stays within a band that depends on the order (van der Houwen and Sommeijer's predictor-corrector
/// methods), and so the degree grows only as the square root of gamma times L's spectral radius.
class CorrectorPolynomial {
 public:
  /// For the inverse of 1/shrink - gamma L, where `radius` bounds L's spectrum. It lasts until the next call.
  const Recurrence& for_step(int order, double gamma, double shrink, double radius);

  /// The degree, to within one.
  static double degree(int order, double gamma, double radius);

 private:
  /// The largest gamma radius that a band covers.
  double reach(int degree, std::size_t band);

  // Most steps keep the last one's degree and band, so what depends only on those is kept.
  int order_ = 0, degree_ = 0;
  std::size_t band_ = 0;
  std::vector<std::vector<double>> reaches_;  ///< by degree and band
  double slope_ = 0;
  std::vector<double> gains_;
  Recurrence recurrence_;
};

}  // namespace ecotone
