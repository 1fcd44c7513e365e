#include "system/linearisation.hpp"

#include "space/assembly.hpp"

namespace ecotone {
namespace {

using petsc::check;

double finite_or_zero(double value) { return std::isfinite(value) ? value : 0; }

}  // namespace

Linearisation::Linearisation(Region region, const std::vector<const Diffusion*>& species, Form form)
    : region_(std::move(region)),
      species_(static_cast<int>(species.size())),
      diffusion_(assemble(region_, species, form == Form::symmetric)) {}

petsc::Matrix Linearisation::make_matrix() const {
  petsc::Matrix matrix;
  check(MatDuplicate(diffusion_, MAT_SHARE_NONZERO_PATTERN, matrix.put()));
  return matrix;
}

void Linearisation::assemble_shifted(Mat matrix, double shift, const Fields& blocks) const {
  check(MatCopy(diffusion_, matrix, SAME_NONZERO_PATTERN));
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

void Linearisation::apply(const Fields& blocks, std::span<const double> direction, std::span<double> product) const {
  MPI_Comm comm = region_.team().comm();
  const std::span read_only(const_cast<double*>(direction.data()), direction.size());
  check(MatMult(diffusion_, petsc::wrap(comm, read_only, species_), petsc::wrap(comm, product, species_)));
  for (int entry = 0; entry < blocks.species(); ++entry) {
    const int row = entry / species_, column = entry % species_;
    for (Index i = 0; i < region_.size; ++i)
      product[i * species_ + row] += finite_or_zero(blocks[entry][i]) * direction[i * species_ + column];
  }
}

}  // namespace ecotone
