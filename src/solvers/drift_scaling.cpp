#include "solvers/drift_scaling.hpp"

#include <algorithm>
#include <cmath>

#include "petsc/solvers.hpp"
#include "petsc/versions.hpp"
#include "solvers/eigensolver.hpp"

namespace ecotone {
namespace {

using petsc::check;

/// Within this range of phi, eigenvalues keep all the digits that matter.
constexpr double harmless_range = 6;
/// A drift with no diffusion would ask for an endless rise along each link.
constexpr double steepest_rise = 30;
/// Fixes phi's constant, as a share of the Laplacian's least other eigenvalue.
constexpr double anchoring = 1e-4;
/// Its exponential is a number, with room to spare.
constexpr double largest_exponent = 200;

/// For each neighbouring cell, what each species takes from it and gives to it. The last entry is for all together.
using Exchanges = std::map<PetscInt, std::vector<std::array<double, 2>>>;

Exchanges exchanges_of(PetscInt cell, PetscInt n, const std::array<Mat, 2>& negated_and_transposed) {
  Exchanges found;
  for (int way = 0; way < 2; ++way) {
    for (PetscInt s = 0; s < n; ++s) {
      PetscInt count = 0;
      const PetscInt* columns = nullptr;
      const double* values = nullptr;
      check(MatGetRow(negated_and_transposed.at(way), cell * n + s, &count, &columns, &values));
      for (PetscInt k = 0; k < count; ++k) {
        if (columns[k] / n == cell || columns[k] % n != s) continue;
        auto& rates = found.try_emplace(columns[k] / n, n + 1).first->second;
        rates[s].at(way) = std::max(-values[k], 0.0);
        rates[n].at(way) += rates[s].at(way);
      }
      check(MatRestoreRow(negated_and_transposed.at(way), cell * n + s, &count, &columns, &values));
    }
  }
  return found;
}

/// The rise of phi that evens out a link.
double rise_of(const std::array<double, 2>& rates) {
  return rates[0] == rates[1] ? 0 : std::clamp(std::log(rates[1] / rates[0]) / 2, -steepest_rise, steepest_rise);
}

}  // namespace

/// By least squares over the links, which is Poisson's equation.
std::optional<std::vector<double>> drift_potential(const System& system, const Jacobian& jacobian) {
  if (jacobian.drift_rate == 0) return {};
  const Region& region = system.region();
  const Grid& grid = system.problem().grid();
  const PetscInt n = system.member_count(), cells = static_cast<PetscInt>(region.size), faces = 2 * grid.dimension;
  MPI_Comm comm = system.team().comm();
  const petsc::Matrix negated = system.linearisation().make_matrix();
  system.linearisation().assemble_shifted(negated, 0, {{}, jacobian.movement});
  petsc::Matrix transposed, laplacian;
  check(MatTranspose(negated, MAT_INITIAL_MATRIX, transposed.put()));
  check(MatCreateAIJ(comm, cells, cells, PETSC_DETERMINE, PETSC_DETERMINE, std::min(1 + faces, cells), nullptr,
                     static_cast<PetscInt>(std::min<Index>(faces, region.total - cells)), nullptr, laplacian.put()));
  Fields loads(n + 1, region.size);
  for (PetscInt position = 0; position < cells; ++position) {
    const auto cell = static_cast<PetscInt>(region.first + position);
    double diagonal = anchoring / std::pow(std::ranges::max(grid.cells), 2);
    for (const auto& [other, rates] : exchanges_of(cell, n, {negated, transposed})) {
      check(MatSetValue(laplacian, cell, other, -1, INSERT_VALUES));
      ++diagonal;
      for (int k = 0; k <= n; ++k) loads[k][position] -= rise_of(rates[k]);
    }
    check(MatSetValue(laplacian, cell, cell, diagonal, INSERT_VALUES));
  }
  check(MatAssemblyBegin(laplacian, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(laplacian, MAT_FINAL_ASSEMBLY));

  petsc::LinearSolver solver;
  check(KSPCreate(comm, solver.put()));
  check(KSPSetOperators(solver, laplacian, laplacian));
  if (prefers_multigrid(region)) {
    PC preconditioner = nullptr;
    check(KSPGetPC(solver, &preconditioner));
    petsc::use_multigrid(preconditioner, grid.dimension);
  } else {
    petsc::use_direct_solver(solver, petsc::Structure::dominant_diagonal, region.total);
  }
  std::vector<double> phi(region.size);
  double widest = 0;
  for (int k = 0; k <= n; ++k) {  // any phi keeps the spectrum, so an inexact solve does no harm
    check(KSPSolve(solver, petsc::wrap(comm, loads[k]), petsc::wrap(comm, phi)));
    widest = std::max(widest, 2 * region.largest_magnitude(phi));
  }
  if (widest < harmless_range || !std::isfinite(widest)) return {};
  std::vector<double> potential;
  for (const double value : phi) potential.insert(potential.end(), n, value);
  return potential;
}

void scale_by_potential(Mat matrix, std::span<const double> potential, const System& system) {
  const int parts = 1 + static_cast<int>(system.region().largest_magnitude(potential) / largest_exponent);
  std::vector<double> left, right;
  for (const double phi : potential) {
    left.push_back(std::exp(-phi / parts));
    right.push_back(1 / left.back());
  }
  MPI_Comm comm = system.team().comm();
  for (int part = 0; part < parts; ++part) {
    check(MatDiagonalScale(matrix, petsc::wrap(comm, left, system.member_count()),
                           petsc::wrap(comm, right, system.member_count())));
  }
}

}  // namespace ecotone
