#pragma once

#include "space/assembly.hpp"
#include "space/problem.hpp"

namespace ecotone {

/// Some of the species on one region of one grid. States are packed and hold every species. All collective.
class Subsystem {
 public:
  /// The species outside `members` and `others` are set to zero in the formulas, which removes their singularities.
  Subsystem(Problem& problem, const Region& region, std::vector<int> members, VariableSet others = 0);

  /// A steady state with every member present, by implicit steps that lengthen into Newton's method. A member's own
  /// growth is taken explicitly, which keeps the iteration from the zero solution however near the threshold is.
  /// Starts from `state`, with steps of `first_step` times the reactions' time scale.
  [[nodiscard]] bool settle(Fields& state, double first_step) const;

  /// The members' block of the reactions' Jacobian, in each cell.
  [[nodiscard]] Fields jacobian_at(const Fields& state) const;
  /// The rightmost eigenvalues of the linearisation in the members; empty where it is singular. Can also give the
  /// first member's part of the leading eigenfunction.
  [[nodiscard]] Spectrum rightmost(const Fields& state, int count, std::vector<double>* function = nullptr) const;

 private:
  [[nodiscard]] std::vector<double> rates_at(const Fields& state) const;

  Problem& problem_;
  const Region& region_;
  std::vector<int> members_;
  int n_;
  RowProgram rates_, jacobian_;
  petsc::Matrix transport_;
  std::vector<double> supply_;
};

}  // namespace ecotone
