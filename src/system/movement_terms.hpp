#pragma once

#include "system/linearisation.hpp"
#include "system/padded_state.hpp"

namespace ecotone {

/// The part of a `System` that comes from its members with more than plain diffusion. All members are collective.
class MovementTerms {
 public:
  MovementTerms(const Problem& problem, Region region, std::vector<int> members, VariableSet absent);

  /// Adds to a vector of the system.
  void add_rates(double time, const Fields& state, std::span<double> rates);
  /// Fills in all but the blocks, which must be there already if they are wanted.
  void linearise(double time, const Fields& state, Jacobian& jacobian);
  /// The movement matrix among the members in each cell, row by row.
  [[nodiscard]] Fields diffusivities(double time, const Fields& state);

 private:
  [[nodiscard]] Coupling packed(int row, int column, const FluxSlopes& slopes) const;
  void hold_outside_zones(Jacobian& jacobian) const;

  const Problem* problem_;
  Region region_;
  std::vector<int> members_;
  VariableSet absent_;
  PaddedState padded_;
  Array rates_;
  std::optional<RowProgram> matrix_program_;
};

/// Twice the size of the diagonal bounds the spectrum of one species' conservative flux. Between two, the geometric
/// mean of their couplings stands in, which their units do not enter. `centre(i, j)` is null where there is none.
double coupled_radius(int count, const std::function<const double*(int, int)>& centre, Index first, Index end);

}  // namespace ecotone
