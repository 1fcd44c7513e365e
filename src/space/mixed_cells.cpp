#include "space/mixed_cells.hpp"

#include "space/quadrature.hpp"

namespace ecotone {
namespace {

/// By dimension. Merging to 1/levels of a cell's spread leaves about 1/levels^2 of the error of using the mean.
constexpr std::array merging_levels{1, 256, 16, 16};

}  // namespace

MixedCells::MixedCells(const Habitat& habitat, const std::vector<CoefficientField>& fields,
                       std::vector<std::size_t> rough, const std::vector<bool>& cells)
    : rough_(std::move(rough)), values_(rough_.size()) {
  const Grid& grid = habitat.partition().grid();
  Expressions formulas;
  for (const std::size_t k : rough_) {
    formulas.push_back(fields[k].formula);
    variables_.push_back(fields[k].variable);
  }
  const Sampler sampler(habitat.landscape(), formulas);
  const Quadrature quadrature(habitat.landscape(), grid, formulas);
  habitat.for_each_cell([&](const Cell& cell, Index offset) {
    if (!cells[offset]) return;
    std::vector<WeightedValues> entries;
    double total = 0;
    for (const Piece& piece : quadrature.pieces(grid.point(cell, 0), grid.point(cell, 1))) {
      if (!habitat.contains(piece.point)) continue;
      const auto values = sampler.all_at(piece.point);
      entries.push_back({{values.begin(), values.end()}, piece.share, piece});
      total += piece.share;
    }
    if (entries.empty()) return;
    for (const WeightedValues& kind : merge_similar(entries, merging_levels.at(grid.dimension))) {
      owners_.push_back(std::ssize(cells_));
      shares_.push_back(kind.share / total);
      for (std::size_t k = 0; k < rough_.size(); ++k) values_[k].push_back(kind.values[k]);
    }
    cells_.push_back(offset);
    first_kinds_.push_back(std::ssize(shares_));
  });
}

void MixedCells::evaluate(const RowProgram& program, std::span<const RowProgram::Slot> slots, Index owned,
                          Index length) const {
  constexpr Index block = RowProgram::block;
  const Index first = std::ranges::lower_bound(cells_, owned) - cells_.begin(),
              end = std::ranges::lower_bound(cells_, owned + length) - cells_.begin();
  const auto outputs = static_cast<Index>(program.output_count());
  sums_.assign((end - first) * outputs, 0);
  gathered_.resize(slots.size() * block);
  for (Index start = first_kinds_[first]; start < first_kinds_[end]; start += block) {
    const Index count = std::min(block, first_kinds_[end] - start);
    slots_.assign(slots.begin(), slots.end());
    for (Index k = 0; k < std::ssize(slots); ++k) {
      if (slots[k].row == nullptr) continue;
      for (Index i = 0; i < count; ++i) gathered_[k * block + i] = slots[k].row[cells_[owners_[start + i]] - owned];
      slots_[k].row = &gathered_[k * block];
    }
    for (std::size_t k = 0; k < variables_.size(); ++k) slots_[variables_[k]].row = &values_[k][start];
    program.evaluate(slots_, count);
    for (Index k = 0; k < outputs; ++k) {
      for (Index i = 0; i < count; ++i)
        sums_[(owners_[start + i] - first) * outputs + k] += shares_[start + i] * program.output(k)[i];
    }
  }
  program.evaluate(slots, length);
  for (Index cell = first; cell < end; ++cell) {
    for (Index k = 0; k < outputs; ++k) program.overwrite(k, cells_[cell] - owned, sums_[(cell - first) * outputs + k]);
  }
}

void MixedCells::append_kinds(const std::vector<CoefficientField>& fields, Index owned,
                              std::vector<double>& rows) const {
  const auto append_means = [&] {
    for (const CoefficientField& field : fields) rows.push_back(field.values[owned]);
  };
  const auto found = std::ranges::lower_bound(cells_, owned);
  if (found == cells_.end() || *found != owned) return append_means();
  const Index cell = found - cells_.begin();
  for (Index kind = first_kinds_[cell]; kind < first_kinds_[cell + 1]; ++kind) {
    append_means();
    for (std::size_t k = 0; k < rough_.size(); ++k) rows[rows.size() - fields.size() + rough_[k]] = values_[k][kind];
  }
}

}  // namespace ecotone
