#pragma once

#include "stepping/chebyshev.hpp"
#include "stepping/stepper.hpp"
#include "system/fused.hpp"
#include "system/fused_movement.hpp"

namespace ecotone {

/// One step of a variable-step BDF formula of order k, at the cost of one evaluation of the reactions.
///
/// The last k states are extrapolated to a predictor w. With gamma the formula's leading coefficient, the correction
/// is e = (1 + gamma damping - gamma L)^-1 gamma (L w + reactions(w) - w'), where a Chebyshev polynomial stands in for
/// the inverse. Every operation is local, so empty habitat stays exactly empty and any number of ranks gives the same
/// bits. The damping takes over part of the reactions' stiffness, and does not affect the order.
class Multistep {
 public:
  explicit Multistep(Workspace& workspace);

  /// Of a species' correction relative to its density; the largest is infinite if any value is not finite.
  struct Size {
    double largest, root_mean_square;
  };

  /// Computes the correction. Collective.
  PerSpecies<Size> attempt(const TimeStep& step, double damping);
  /// Moves the history on by the step last attempted. If the next step is given, it is begun in the same pass over
  /// memory, and its reactions see the predictor plus `carry` times this correction. As the correction is the next
  /// higher difference, that offsets much of the leading error. Collective.
  void accept(int highest_order, const TimeStep& next = {}, double carry = 0);
  /// Whether the corrector solves for the reactions too, so that their decay does not limit the step.
  [[nodiscard]] bool takes_reactions() const { return movement_ && movement_->takes_reactions(); }

  /// What a checkpoint needs of a step that has been begun. The constructor takes it back from the end of the history.
  [[nodiscard]] Fields begun_residuals() const;

  /// The right-hand side of the step last attempted, less plain diffusion. Calling it again shows where a fault began.
  void form_residuals();
  [[nodiscard]] double residual(int species, const Cell& cell) const {
    return residuals_[species][problem_.partition().offset(cell)];
  }

 private:
  /// The history holds scaled divided differences, which `stretches` carry over to a step of another length.
  struct Formula {
    TimeStep step;
    int order = 1;
    double gamma = 0, carry = 0;
    std::array<double, highest_bdf_order> spans{}, stretches{}, slopes{};

    [[nodiscard]] double end() const { return step.start + step.length; }
  };

  void resume_begun_step();
  [[nodiscard]] Formula formula_for(const TimeStep& step) const;
  PerSpecies<LocalExtremes> sweep(const Formula* finished, const Formula* next);
  /// Turns a residual into a correction, with shrink = 1/(1 + gamma damping). `spare` is left on a free array.
  void correct(int species, double shrink, double*& spare, const RowsDone& done);

  void correct_movers(double shrink);

  Workspace& workspace_;
  const Problem& problem_;
  FusedSystem fused_;
  std::unique_ptr<FusedMovement> movement_;
  Formula formula_;
  std::vector<CorrectorPolynomial> polynomials_;

  std::vector<Array> storage_;
  std::vector<double> bottoms_;  ///< the least density that the reactions see
  std::vector<bool> is_clipped_;
  std::vector<double*> predictors_, residuals_, corrections_;
};

}  // namespace ecotone
