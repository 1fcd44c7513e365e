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

  /// Fails the run if the movement is ill-posed in this state. Collective.
  void require_well_posed(double time, const Fields& state, const Progress& progress) const;
  /// Adds to the stiffness and growth in `progress`, and sets its other measures of movement. Fails the run if a
  /// species has collapsed into a cell. Collective.
  void measure(double time, const Fields& state, Progress& progress);

 private:
  /// The program's first outputs. After them comes, for each species, its density where it is collapsing.
  enum Output { stiffness, growth, turning, outputs };

  [[nodiscard]] Fields evaluate(const RowProgram& program, const Fields& state) const;
  /// Visits the owned offset and the eigenvalues of each large group's block of the movement matrix, in a sample of
  /// cells.
  void sample_large_groups(const Fields& state, const std::function<void(Index, const Spectrum&)>& visit) const;
  [[noreturn]] void refuse_ill_posed(const Fields& state, std::span<const double> backwardness,
                                     const Progress& progress) const;

  Problem& problem_;
  std::vector<int> movers_;
  PaddedState padded_;
  std::vector<std::vector<int>> large_groups_;
  RowProgram program_, matrix_program_;
  /// How far below zero an eigenvalue of the movement matrix lies. None if that cannot happen.
  std::optional<RowProgram> backwardness_;
};

}  // namespace ecotone
