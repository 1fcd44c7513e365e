#include "solvers/coupled_solver.hpp"

#include "petsc/solvers.hpp"
#include "petsc/versions.hpp"

namespace ecotone {
namespace {

using petsc::check;

// Numbers of cells, by dimension.
using Limits = std::array<Index, 4>;
constexpr Index any = petsc::largest_integer;
/// Beyond these, fill-in makes a factorisation slower than multigrid on one rank.
constexpr Limits most_factorised{any, any, 150'000, 3'000};
/// Multigrid pays for each further digit, and a factorisation does not.
constexpr Limits most_factorised_in_full{any, any, 300'000, 30'000};
/// More ranks speed up multigrid alone, but on fewer cells than these they spend the gain on messages.
constexpr Limits always_factorised{any, any, 20'000, 3'000};
/// Below this, setting up a solver takes longer than any factorisation.
constexpr Index fewest_cells_in_blocks = 300;
constexpr PetscInt most_iterations = 400, restart_length = 50;

int order_of(const Fields& blocks) { return static_cast<int>(std::lround(std::sqrt(blocks.species()))); }

}  // namespace

CoupledMethod coupled_method(const System& system, Precision precision) {
  const int dimension = system.problem().grid().dimension;
  const Index cells = system.region().total;
  const Index most = precision == Precision::full ? most_factorised_in_full.at(dimension)
                                                  : std::max(most_factorised.at(dimension) / system.team().size(),
                                                             always_factorised.at(dimension));
  if (cells > most) return CoupledMethod::multigrid;
  const bool has_blocks = dimension == 2 && system.member_count() > 1 && cells >= fewest_cells_in_blocks;
  return has_blocks ? CoupledMethod::blocks : CoupledMethod::pivoting;
}

bool can_pivot(const System& system) { return coupled_method(system, Precision::full) != CoupledMethod::multigrid; }

petsc::Matrix make_coupled_matrix(const System& system, CoupledMethod method) {
  if (method != CoupledMethod::blocks) return system.linearisation().make_matrix();
  const Region& region = system.region();
  const auto cells = static_cast<PetscInt>(region.size);
  const PetscInt n = system.member_count(), faces = 2 * system.problem().grid().dimension;
  petsc::Matrix matrix;
  check(MatCreateBAIJ(system.team().comm(), n, n * cells, n * cells, PETSC_DETERMINE, PETSC_DETERMINE,
                      std::min(1 + faces, cells), nullptr,
                      static_cast<PetscInt>(std::min<Index>(faces, region.total - cells)), nullptr, matrix.put()));
  return matrix;
}

void use_coupled_solver(KSP solver, const System& system, CoupledMethod method, double tolerance) {
  if (method != CoupledMethod::multigrid) {
    return petsc::use_direct_solver(
        solver, method == CoupledMethod::blocks ? petsc::Structure::blocks : petsc::Structure::general,
        system.region().total * system.member_count());
  }
  PC preconditioner = nullptr;
  check(KSPSetType(solver, KSPGMRES));
  check(KSPGMRESSetRestart(solver, restart_length));
  check(KSPSetTolerances(solver, tolerance, 0, petsc::unchanged, most_iterations));
  check(KSPGetPC(solver, &preconditioner));
  petsc::use_multigrid(preconditioner, system.problem().grid().dimension);
}

Jacobian in_units(Jacobian jacobian, std::span<const double> units) {
  const int n = static_cast<int>(units.size());
  const auto rescale = [&](std::span<double> values, int row, int column) {
    const double factor = units[column] / units[row];
    for (double& value : values) value *= factor;
  };
  for (Fields* matrix : {&jacobian.blocks, &jacobian.diffusivities}) {
    for (int entry = 0; entry < matrix->species(); ++entry) rescale((*matrix)[entry], entry / n, entry % n);
  }
  for (Coupling& one : jacobian.movement) rescale(one.entries.all(), one.row, one.column);
  return jacobian;
}

/// Osborne's balancing, of each entry's largest size.
Jacobian balanced(Jacobian jacobian, const Team& team) {
  const Fields& blocks = jacobian.blocks;
  constexpr int sweeps = 8;
  // Where one species acts on another and not back, units can make that as weak as one likes.
  constexpr double one_way_share = 0.1;
  const int n = order_of(blocks);
  std::vector<double> sizes(blocks.species()), units(n, 1);
  for (int entry = 0; entry < n * n; ++entry) {
    for (const double value : blocks[entry]) sizes[entry] = std::max(sizes[entry], std::abs(value));
  }
  team.reduce(sizes, MPI_MAX);
  double weak = 0;
  for (int i = 0; i < n; ++i) weak = std::max(weak, one_way_share * sizes[i * n + i]);
  for (int turn = 0; turn < sweeps * n; ++turn) {
    const int i = turn % n;
    double row = 0, column = 0;
    for (int j = 0; j < n; ++j) {
      if (j == i) continue;
      row += sizes[i * n + j] * units[j] / units[i];
      column += sizes[j * n + i] * units[i] / units[j];
    }
    if (row > 0 && column > 0) {
      units[i] *= std::sqrt(row / column);
    } else if (weak > 0 && row + column > weak) {
      units[i] *= row > 0 ? row / weak : weak / column;
    }
  }
  return in_units(std::move(jacobian), units);
}

Fields damped_to_dominance(Fields blocks) {
  const int n = order_of(blocks);
  for (Index cell = 0; cell < blocks.cells(); ++cell) {
    for (int i = 0; i < n; ++i) {
      double coupling = 0;
      for (int j = 0; j < n; ++j)
        coupling += j == i ? 0 : std::sqrt(std::abs(blocks[i * n + j][cell] * blocks[j * n + i][cell]));
      double& own = blocks[i * n + i][cell];
      own = std::min(own, -coupling);
    }
  }
  return blocks;
}

}  // namespace ecotone
