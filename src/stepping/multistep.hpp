#pragma once

#include "stepping/stepper.hpp"

namespace ecotone {

/// One step of a variable-step BDF formula of order k, at the cost of one evaluation of the reactions.
///
/// The last k states are extrapolated to a predictor w. With gamma the formula's leading coefficient, the correction
/// is e = p(gamma L) gamma (L w + reactions(w) - w'), where p is a Chebyshev polynomial. Every operation is local, so
/// empty habitat stays exactly empty and any number of ranks gives the same bits.
class Multistep {
 public:
  explicit Multistep(Workspace& workspace);

  /// Computes the correction, and returns its largest size relative to each species' scale. Collective.
  std::vector<double> attempt(double time, double step);
  /// Moves the history on by the step last attempted. Collective.
  void accept(int highest_order);
  /// Forms the residual of the step last attempted again, before diffusion has spread its faults. Collective.
  void retrace() { form_residuals(end_time_); }
  [[nodiscard]] double residual(int species, const Cell& cell) const { return residuals_[species][problem_.partition().offset(cell)]; }

 private:
  void set_coefficients(double step);
  void form_residuals(double time);

  Workspace& workspace_;
  Problem& problem_;
  RowProgram rates_;
  int order_ = 1;
  double step_ = 0, end_time_ = 0, gamma_ = 0;
  std::array<double, 5> spans_{}, stretches_{}, slopes_{};
  std::vector<Array> storage_;
  std::vector<double*> predictors_, residuals_, corrections_;
};

}  // namespace ecotone
