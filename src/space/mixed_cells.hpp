#pragma once

#include "formula/row_program.hpp"
#include "space/habitat.hpp"

namespace ecotone {

/// A part of the reactions that depends on place alone, and the variable that stands for it.
struct CoefficientField {
  int variable;
  Expression formula;
  Array values;  ///< each owned cell's mean
};

/// Cells that hold several kinds of habitat. Where a reaction is not linear in its coefficients, its mean over such
/// a cell is not its value at their means, so each kind is kept with its share and the reactions are averaged.
class MixedCells {
 public:
  MixedCells() = default;
  /// `rough` says which of the fields to keep apart, and `cells` marks where any of those varies.
  MixedCells(const Habitat& habitat, const std::vector<CoefficientField>& fields, std::vector<std::size_t> rough,
             const std::vector<bool>& cells);

  [[nodiscard]] bool empty() const { return cells_.empty(); }

  /// As `program.evaluate(slots, length)` for the cells from an owned offset on, with averages in the mixed ones.
  void evaluate(const RowProgram& program, std::span<const RowProgram::Slot> slots, Index owned, Index length) const;
  /// Appends the value of every field for each kind of habitat in a cell, mixed or not.
  void append_kinds(const std::vector<CoefficientField>& fields, Index owned, std::vector<double>& rows) const;

 private:
  std::vector<std::size_t> rough_;
  std::vector<int> variables_;
  std::vector<Index> cells_;                 ///< owned offsets, rising
  std::vector<Index> first_kinds_{0};        ///< cell k has the kinds from entry k to entry k + 1
  std::vector<Index> owners_;                ///< for each kind, which of `cells_` it lies in
  std::vector<double> shares_;               ///< for each kind
  std::vector<std::vector<double>> values_;  ///< for each rough field and kind
  mutable std::vector<RowProgram::Slot> slots_;
  mutable std::vector<double> gathered_, sums_;
};

}  // namespace ecotone
