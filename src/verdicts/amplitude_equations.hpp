#pragma once

#include "experiment/specification.hpp"
#include "formula/program.hpp"
#include "verdicts/normal_form.hpp"

namespace ecotone {

/// A disturbance of an equilibrium: the sum of weight A q exp(i (k.x + frequency t)) over its ripples, plus the complex
/// conjugate. All wave vectors k have one length, and q is the critical eigenvector.
struct Ripple {
  Point wave_vector{};
  Complex weight = 1;
};
using Planform = std::vector<Ripple>;

/// Two ripples at an angle, and three at 120 degrees.
Planform rhombs(double mu, double angle);
Planform hexagons(double mu);
inline Planform stripes(double mu) { return {{{std::sqrt(mu), 0, 0}}}; }

/// The weakly nonlinear theory of dw/dt = f(w) + div(D(w) grad w) at an equilibrium, from exact derivatives of f and D.
class AmplitudeEquations {
 public:
  /// For the eigenvalue of f' - mu D that is nearest to `near`. At mu = 0 movement has no part, and may be of any kind.
  AmplitudeEquations(const Specification& specification, std::span<const double> equilibrium, double mu, Complex near);

  [[nodiscard]] Complex eigenvalue() const { return eigenvalue_; }
  /// q, as `ecotone::eigenvector` scales it.
  [[nodiscard]] const ComplexVector& mode() const { return right_; }
  /// The derivative of the growth rate by mu.
  [[nodiscard]] double slope() const;
  /// The errors are those of rounding.
  [[nodiscard]] NormalForm along(const Planform& planform) const;

 private:
  struct Wave;
  /// Derivatives of one order, with their values at the equilibrium.
  struct Tensor {
    Tensor(const Expressions& functions, std::span<const double> state, int order);
    Partials partials;
    std::vector<double> values;
  };

  [[nodiscard]] Dense matrix_at(double mu) const;
  [[nodiscard]] std::vector<Wave> first_order(const Planform& planform) const;
  [[nodiscard]] std::vector<Wave> second_order(const std::vector<Wave>& first) const;
  [[nodiscard]] Wave product(const Wave& a, const Wave& b) const;
  [[nodiscard]] Wave product(const Wave& a, const Wave& b, const Wave& c) const;
  void add_flux(const Tensor& tensor, std::initializer_list<const Complex*> changes, const Wave& moved,
                Wave& sum) const;
  [[nodiscard]] bool is_same(const Wave& a, const Wave& b) const;
  [[nodiscard]] Complex critical_part(const Wave& wave) const;
  /// The size of p.B(q, q) if nothing in it cancelled.
  [[nodiscard]] double quadratic_terms() const;

  double mu_;
  Expressions movement_;
  Tensor reaction_second_, reaction_third_, movement_first_, movement_second_;
  Dense jacobian_, diffusion_;
  Complex eigenvalue_;
  double rate_ = 0;
  ComplexVector right_, left_;  ///< with left.right = 1
};

}  // namespace ecotone
