#include "solvers/krylov.hpp"

#include <algorithm>
#include <numeric>

#include "petsc/handle.hpp"
#include "petsc/versions.hpp"

namespace ecotone {
namespace {

using petsc::check;

constexpr PetscInt most_gmres_iterations = 400;
/// The Ritz values are compared whenever the space has grown by a quarter, between these sizes.
constexpr std::size_t fewest_vectors = 10, most_vectors = 160;
/// They have settled if they move by less than the first share of their distance from the unit circle, or the second.
constexpr double settled_share = 1e-5, settled_floor = 1e-10;
/// The space is invariant once a new vector is this small beside the last image.
constexpr double invariant_within = 1e-13;

Spectrum ritz_values(const std::vector<std::vector<double>>& columns) {
  const std::size_t n = columns.size();
  Dense hessenberg(n * n);
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t i = 0; i < std::min(columns[j].size(), n); ++i) hessenberg[i * n + j] = columns[j][i];
  }
  Spectrum values = eigenvalues(hessenberg);
  std::ranges::stable_sort(values, std::greater<>(), [](const auto& one) { return std::abs(one); });
  return values;
}

}  // namespace

double dot(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

std::vector<double> solve_by_gmres(const LinearMap& map, std::vector<double> right, double relative_tolerance,
                                   double absolute_tolerance) {
  const auto size = static_cast<PetscInt>(right.size());
  const PetscInt iterations = std::min(2 * size, most_gmres_iterations);
  PetscErrorCode (*multiply)(Mat, Vec, Vec) = [](Mat matrix, Vec from, Vec to) {
    const LinearMap* action = nullptr;
    const PetscErrorCode code = MatShellGetContext(matrix, &action);
    (*action)(petsc::Entries<const double>(from), petsc::Entries<double>(to));
    return code;
  };
  petsc::Matrix matrix;
  check(MatCreateShell(PETSC_COMM_SELF, size, size, size, size, const_cast<LinearMap*>(&map), matrix.put()));
  check(MatShellSetOperation(matrix, MATOP_MULT, reinterpret_cast<void (*)()>(multiply)));
  petsc::LinearSolver solver;
  PC preconditioner = nullptr;
  check(KSPCreate(PETSC_COMM_SELF, solver.put()));
  check(KSPSetOperators(solver, matrix, matrix));
  check(KSPSetType(solver, KSPGMRES));
  check(KSPGMRESSetRestart(solver, std::min(size, iterations)));
  check(KSPGMRESSetCGSRefinementType(solver, KSP_GMRES_CGS_REFINE_ALWAYS));
  check(KSPGetPC(solver, &preconditioner));
  check(PCSetType(preconditioner, PCNONE));
  check(KSPSetTolerances(solver, relative_tolerance, absolute_tolerance, petsc::unchanged, iterations));
  std::vector<double> solution(right.size());
  check(KSPSolve(solver, petsc::wrap(PETSC_COMM_SELF, right), petsc::wrap(PETSC_COMM_SELF, solution)));
  return solution;
}

OuterEigenvalues outer_eigenvalues(const LinearMap& map, std::size_t size, std::size_t multiplicity) {
  std::vector<std::vector<double>> basis, columns;
  // The parts of a vector's image along the basis, which gains what is left.
  const auto expand = [&](const std::vector<double>& vector) {
    std::vector<double> image(size), parts(basis.size());
    map(vector, image);
    const double whole = std::sqrt(dot(image, image));
    for (int pass = 0; pass < 2; ++pass) {
      for (std::size_t k = 0; k < basis.size(); ++k) {
        const double part = dot(basis[k], image);
        parts[k] += part;
        for (std::size_t i = 0; i < size; ++i) image[i] -= part * basis[k][i];
      }
    }
    const double left = std::sqrt(dot(image, image));
    if (left <= invariant_within * whole || basis.size() == size) return parts;
    for (double& entry : image) entry /= left;
    basis.push_back(std::move(image));
    parts.push_back(left);
    return parts;
  };
  for (std::size_t k = 0; k < multiplicity; ++k) {
    std::vector<double> noise(size);
    for (std::size_t i = 0; i < size; ++i) noise[i] = std::sin(std::pow(static_cast<double>(k * size + i + 1), 2));
    if (!is_finite(expand(noise))) return {};
  }
  if (basis.empty()) return {{0}, 0};

  OuterEigenvalues result;
  for (std::size_t look = fewest_vectors * multiplicity; true;) {
    columns.push_back(expand(basis[columns.size()]));
    if (!is_finite(columns.back())) return {};
    if (columns.size() == basis.size()) return {ritz_values(columns), 0};
    if (columns.size() < look) continue;

    const Spectrum earlier = std::exchange(result.values, ritz_values(columns));
    bool has_settled = true;
    result.error = 0;
    for (std::size_t k = 0; k == 0 || (k < result.values.size() && std::abs(result.values[k - 1]) > 1); ++k) {
      const double logarithm = std::log(std::abs(result.values[k]));
      const double change = k < earlier.size() ? std::abs(logarithm - std::log(std::abs(earlier[k]))) : HUGE_VAL;
      has_settled = has_settled && change <= std::max(settled_share * std::abs(logarithm), settled_floor);
      result.error = std::max(result.error, 3 * change / std::max(1.0, std::abs(logarithm)));
    }
    if (has_settled || look >= most_vectors) return result;
    look += std::max<std::size_t>(look / 4, 4);
  }
}

}  // namespace ecotone
