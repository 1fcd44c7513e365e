#pragma once

#include "stepping/progress.hpp"
#include "system/padded_state.hpp"
#include "system/system.hpp"

namespace ecotone {

/// What movement beyond plain diffusion asks of a step, and whether the equations still have a solution to follow.
class MovementWatch {
 public:
  /// The system must hold every species in the whole habitat.
  explicit MovementWatch(const System& system);

  /// Adds to the stiffness and growth in `progress`, and sets its other measures of movement. Fails the run if the
  /// movement is ill-posed, or if a species has collapsed into a cell. Collective.
  void measure(double time, const Fields& state, Progress& progress);

 private:
  /// The program's first outputs. After them comes, for each species, its density where it is collapsing.
  enum Output { stiffness, growth, turning, backwardness, outputs };

  [[nodiscard]] Fields evaluate(const RowProgram& program, const Fields& state) const;
  /// The same two as the outputs of those names, from the eigenvalues in a sample of cells.
  void measure_large_groups(const Fields& state, Fields& measures) const;
  void refuse_ill_posed(const Fields& state, const Fields& measures, const Progress& progress) const;

  Problem& problem_;
  std::vector<int> movers_;
  PaddedState padded_;
  std::vector<std::vector<int>> large_groups_;
  RowProgram program_, matrix_program_;
};

/// For each species whose drift the grid does not resolve, what that means and what to do.
Words drift_warnings(const Specification& specification, std::span<const double> peclet_numbers);

}  // namespace ecotone
