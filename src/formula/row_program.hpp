#pragma once

#include "formula/program.hpp"
#include "formula/simd.hpp"

namespace ecotone {

/// Evaluates expressions on rows of cells. Each instruction is one vector loop over a block that stays in the
/// first-level cache, so a user's formula runs as fast as a built-in one and needs no compiler.
class RowProgram {
 public:
  static constexpr std::ptrdiff_t block = 256;

  struct Step {
    Op op;
    int result;
    std::array<int, 3> operands;  ///< slots
  };
  /// A row of values, or with `row` null one number for the whole row.
  struct Slot {
    const double* row = nullptr;
    double number = 0;
  };

  RowProgram() = default;
  explicit RowProgram(const Expressions& outputs);

  /// Evaluates `length` <= `block` cells. Afterwards `output` gives the rows, until the next call.
  void evaluate(std::span<const Slot> variables, std::ptrdiff_t length) const;
  [[nodiscard]] const double* output(std::size_t index) const { return slots_[outputs_[index]].row; }
  [[nodiscard]] std::size_t output_count() const { return outputs_.size(); }
  /// Changes one cell of an output. Every output lies in the program's own scratch rows.
  void overwrite(std::size_t index, std::ptrdiff_t cell, double value) const {
    scratch_[output(index) - scratch_.data() + cell] = value;
  }

 private:
  std::vector<Step> steps_;
  std::vector<int> rows_;                    ///< for each step, the scratch row that it writes
  std::vector<std::pair<int, int>> inputs_;  ///< slot and variable
  std::vector<int> outputs_;
  mutable std::vector<Slot> slots_;
  mutable Array scratch_;
};

}  // namespace ecotone
