#include "system/linearisation.hpp"

#include "space/assembly.hpp"

namespace ecotone {
namespace {

using petsc::check;

double finite_or_zero(double value) { return std::isfinite(value) ? value : 0; }

}  // namespace

Linearisation::Linearisation(Region region, const std::vector<const Diffusion*>& species, Form form,
                             VariableSet coupled)
    : region_(std::move(region)),
      species_(static_cast<int>(species.size())),
      diffusion_(assemble(region_, species, form == Form::symmetric, coupled)) {}

petsc::Matrix Linearisation::make_matrix() const {
  petsc::Matrix matrix;
  check(MatDuplicate(diffusion_, MAT_SHARE_NONZERO_PATTERN, matrix.put()));
  return matrix;
}

void Linearisation::add_couplings(Mat matrix, const std::vector<Coupling>& couplings) const {
  const Partition& partition = region_.habitat->partition();
  std::array<PetscInt, 7> columns{};
  std::array<double, 7> values{};
  for (const Coupling& one : couplings) {
    region_.for_each([&](const Cell& cell, Index position, Index) {
      PetscInt count = 0;
      for (int entry = 0; entry < one.entries.species(); ++entry) {
        values.at(count) = finite_or_zero(one.entries[entry][position]);
        if (values.at(count) == 0) continue;
        const Index offset = partition.offset(entry == 0 ? cell : across(cell, entry - 1));
        columns.at(count++) = static_cast<PetscInt>((*region_.numbers)[offset]) * species_ + one.column;
      }
      const auto row = static_cast<PetscInt>((region_.first + position) * species_ + one.row);
      check(MatSetValues(matrix, 1, &row, count, columns.data(), values.data(), ADD_VALUES));
    });
  }
}

void Linearisation::assemble_shifted(Mat matrix, double shift, const Jacobian& jacobian) const {
  const Fields& blocks = jacobian.blocks;
  check(MatCopy(diffusion_, matrix, SAME_NONZERO_PATTERN));
  add_couplings(matrix, jacobian.movement);
  std::vector<double> block(blocks.species());
  for (Index position = 0; position < region_.size && !block.empty(); ++position) {
    for (int k = 0; k < blocks.species(); ++k) block[k] = finite_or_zero(blocks[k][position]);
    const auto row = static_cast<PetscInt>(region_.first + position);
    check(MatSetValuesBlocked(matrix, 1, &row, 1, &row, block.data(), ADD_VALUES));
  }
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  check(MatScale(matrix, -1));
  check(MatShift(matrix, shift));
}

void Linearisation::apply(const Jacobian& jacobian, std::span<const double> direction,
                          std::span<double> product) const {
  MPI_Comm comm = region_.team().comm();
  const std::span read_only(const_cast<double*>(direction.data()), direction.size());
  const Fields& blocks = jacobian.blocks;
  petsc::Matrix transport;
  if (!jacobian.movement.empty()) {
    transport = make_matrix();
    assemble_shifted(transport, 0, {{}, jacobian.movement});
    check(MatScale(transport, -1));
  }
  check(MatMult(transport != nullptr ? transport : diffusion_, petsc::wrap(comm, read_only, species_),
                petsc::wrap(comm, product, species_)));
  for (int entry = 0; entry < blocks.species(); ++entry) {
    const int row = entry / species_, column = entry % species_;
    for (Index i = 0; i < region_.size; ++i)
      product[i * species_ + row] += finite_or_zero(blocks[entry][i]) * direction[i * species_ + column];
  }
}

}  // namespace ecotone
