#include "space/assembly.hpp"

#include "petsc/versions.hpp"
#include "text/fail.hpp"

namespace ecotone {

using petsc::check;

petsc::Matrix assemble(const Region& region, const std::vector<const Diffusion*>& species, bool symmetric,
                       VariableSet left_blank) {
  const Partition& partition = region.habitat->partition();
  const auto n = static_cast<PetscInt>(species.size());
  const int faces = 2 * partition.grid().dimension;
  const PetscInt neighbours = faces * (left_blank != 0 ? n : 1);
  if (region.total > petsc::largest_integer / n ||
      region.team().any(region.size * n * (n + neighbours) > petsc::largest_integer)) {
    refuse("a matrix for {} cells needs more ranks, or a PETSc built with 64-bit indices", region.total);
  }
  const auto rows = static_cast<PetscInt>(region.size * n);
  petsc::Matrix matrix;
  check(MatCreate(region.team().comm(), matrix.put()));
  check(MatSetSizes(matrix, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE));
  check(MatSetBlockSize(matrix, n));
  check(MatSetType(matrix, MATAIJ));
  check(MatSeqAIJSetPreallocation(matrix, std::min(n + neighbours, rows), nullptr));
  check(MatMPIAIJSetPreallocation(matrix, std::min(n + neighbours, rows), nullptr,
                                  static_cast<PetscInt>(std::min<Index>(region.total * n - rows, neighbours)),
                                  nullptr));

  const bool has_masses = symmetric && region.habitat->is_shaped();
  std::vector<PetscInt> columns;
  std::vector<double> values;
  region.for_each([&](const Cell& cell, Index position, Index) {
    const auto block = static_cast<PetscInt>((region.first + position) * n);
    for (PetscInt s = 0; s < n; ++s) {
      const bool is_blank = (left_blank & variable::only(static_cast<int>(s))) != 0;
      const Balance balance = is_blank && !species[s]->is_in(cell) ? Balance() : species[s]->balance(cell);
      columns.clear();
      for (PetscInt k = 0; k < n; ++k) columns.push_back(block + k);
      values.assign(n, 0);
      values[s] = is_blank ? 0 : -balance.loss / balance.mass;
      for (int face = 0; face < faces; ++face) {
        const double link = balance.links[face];
        if (link == 0) continue;
        const Index other = partition.offset(cell) + (face % 2 == 0 ? -1 : 1) * partition.strides()[face / 2];
        const PetscInt neighbour = static_cast<PetscInt>((*region.numbers)[other]) * n;
        if (is_blank) {
          for (PetscInt k = 0; k < n; ++k) columns.push_back(neighbour + k);
          values.resize(columns.size());
          continue;
        }
        columns.push_back(neighbour + s);
        values.push_back(link /
                         (has_masses ? std::sqrt(balance.mass * species[s]->mass(across(cell, face))) : balance.mass));
        values[s] -= link / balance.mass;
      }
      const PetscInt row = block + s;
      check(MatSetValues(matrix, 1, &row, static_cast<PetscInt>(columns.size()), columns.data(), values.data(),
                         ADD_VALUES));
    }
  });
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  return matrix;
}

}  // namespace ecotone
