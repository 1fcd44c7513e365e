#pragma once

#include "formula/row_program.hpp"

namespace ecotone {

/// Formulas in which each largest part that depends on place alone, or on time alone, stands as a variable, so that it
/// is computed once for each cell or once for each step. Those variables follow on from `variable::count`.
class StoredParts {
 public:
  struct Part {
    int variable;
    Expression formula;
  };

  StoredParts() = default;
  explicit StoredParts(const Expressions& originals);

  /// Writes the parts in time into their variables' slots.
  void set_time(double time, std::span<RowProgram::Slot> slots) const;

  Expressions formulas;
  std::vector<Part> in_place, in_time;
  int variables = variable::count;  ///< one more than the highest

 private:
  Program timed_;
};

/// Puts a part's formula in place of its variable.
Expressions with_parts(const Expressions& expressions, const std::vector<StoredParts::Part>& parts);

/// The formulas with each density that is not signed raised to `least`.
Expressions with_densities_at_least(const Expressions& expressions, VariableSet signed_species, double least = 0);

}  // namespace ecotone
