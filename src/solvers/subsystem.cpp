#include "solvers/subsystem.hpp"

#include "formula/calculus.hpp"
#include "petsc/solvers.hpp"
#include "solvers/dense.hpp"
#include "solvers/eigensolver.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

using petsc::check;

/// How far right and how far from the real axis the cells' own Jacobians reach, and their size.
struct Reach {
  double real = -std::numeric_limits<double>::infinity(), imaginary = 0, size = 0;
};

Reach reach_of(const Fields& blocks, int n, const Team& team) {
  Reach reach;
  Dense J(blocks.species());
  for (Index cell = 0; cell < blocks.cells(); ++cell) {
    for (int k = 0; k < n * n; ++k) J[k] = blocks[k][cell];
    if (!is_finite(J)) reach.size = std::numeric_limits<double>::infinity();
    for (int i = 0; i < n; ++i) {
      reach.real = std::max(reach.real, J[i * n + i]);
      for (int j = 0; j < i; ++j)
        reach.imaginary = std::max(reach.imaginary, std::sqrt(std::max(0.0, -J[i * n + j] * J[j * n + i])));
    }
    if (!is_finite(J) || (n > 2 && cell % (blocks.cells() / 2000 + 1) != 0)) continue;
    for (const auto& value : n > 1 ? eigenvalues(J) : Spectrum{J[0]}) {
      reach = {std::max(reach.real, value.real()), std::max(reach.imaginary, value.imag()),
               std::max(reach.size, std::abs(value))};
    }
  }
  std::array values{reach.real, reach.imaginary, reach.size};
  team.reduce(values, MPI_MAX);
  return {values[0], values[1], values[2]};
}

/// Shift-and-invert finds the eigenvalues nearest the shift, which need not be the rightmost. Ordering the Ritz
/// values by real part makes Krylov-Schur keep the rightmost; those right of `limit` are spurious and go last.
PetscErrorCode rightmost_first(PetscScalar a, PetscScalar /*a_imaginary*/, PetscScalar b, PetscScalar /*b_imaginary*/,
                               PetscInt* order, void* limit) {
  const auto key = [&](double real) { return real > *static_cast<double*>(limit) ? -1e300 : real; };
  *order = key(a) > key(b) ? -1 : (key(a) < key(b) ? 1 : 0);
  return 0;
}

petsc::LinearSolver make_linear_solver(const Region& region, int members) {
  petsc::LinearSolver solver;
  check(KSPCreate(region.team().comm(), solver.put()));
  check(KSPSetOptionsPrefix(solver, "steady_"));
  if (members == 1 && prefers_multigrid(region)) {
    PC preconditioner = nullptr;
    check(KSPSetTolerances(solver, 1e-6, 0, PETSC_DEFAULT, 150));
    check(KSPGetPC(solver, &preconditioner));
    petsc::use_multigrid(preconditioner, region.habitat->partition().grid().dimension);
  } else {
    petsc::use_direct_solver(solver, members == 1 ? petsc::Structure::dominant_diagonal : petsc::Structure::general,
                             region.total * members);
  }
  check(KSPSetFromOptions(solver));
  return solver;
}

}  // namespace

Subsystem::Subsystem(Problem& problem, const Region& region, std::vector<int> members, VariableSet others)
    : problem_(problem),
      region_(region),
      members_(std::move(members)),
      n_(static_cast<int>(members_.size())),
      supply_(region.size * n_) {
  for (const int s : members_) others |= variable::only(s);
  Expressions rates, entries;
  std::vector<const Diffusion*> diffusion;
  for (const int s : members_) {
    rates.push_back(substitute(problem.reactions().rates()[s], variable::species & ~others, 0));
    for (const int column : members_) entries.push_back(derivative(rates.back(), column));
    diffusion.push_back(&problem.diffusion(s));
  }
  rates_ = problem.reactions().compile(rates);
  jacobian_ = problem.reactions().compile(entries);
  transport_ = assemble(region, diffusion);
  for (int k = 0; k < n_; ++k) {
    std::map<Index, double> sources;
    for (const auto& source : problem.diffusion(members_[k]).sources(0))
      sources[problem.partition().owned().offset(source.cell)] += source.rate;
    if (sources.empty()) continue;
    region.for_each([&](const Cell&, Index position, Index offset) {
      supply_[position * n_ + k] = sources.contains(offset) ? sources[offset] : 0;
    });
  }
}

Fields Subsystem::jacobian_at(const Fields& state) const {
  Fields blocks(n_ * n_, region_.size);
  problem_.reactions().evaluate(jacobian_, region_.spans, state, blocks, true);
  return blocks;
}

std::vector<double> Subsystem::rates_at(const Fields& state) const {
  Fields part(n_, region_.size);
  std::vector<double> values(supply_.size()), rates(supply_.size());
  for (int k = 0; k < n_; ++k) std::copy(state[members_[k]].begin(), state[members_[k]].end(), part[k].begin());
  part.interleave(values);
  check(MatMult(transport_, petsc::wrap(region_.team().comm(), values, n_),
                petsc::wrap(region_.team().comm(), rates, n_)));
  problem_.reactions().evaluate(rates_, region_.spans, state, part, true);
  part.interleave(values);
  for (std::size_t i = 0; i < rates.size(); ++i) rates[i] += values[i] + supply_[i];
  return rates;
}

bool Subsystem::settle(Fields& state, double first_step) const {
  const Team& team = region_.team();
  const auto is_signed = [&](int k) { return problem_.specification().species[members_[k]].is_signed; };
  petsc::Matrix matrix;
  check(MatDuplicate(transport_, MAT_COPY_VALUES, matrix.put()));
  const petsc::LinearSolver solver = make_linear_solver(region_, n_);
  std::vector<double> starting_sizes, change(supply_.size());
  double radius = 0;
  for (const int s : members_) {
    starting_sizes.push_back(region_.largest_magnitude(state[s]));
    radius = std::max(radius, problem_.radius(s));
  }
  double pace = reach_of(jacobian_at(state), n_, team).size;
  if (!std::isfinite(pace)) return false;
  if (pace == 0) pace = 1e-6 * radius + 1e-300;
  const double rounding = 4e-16 * (radius + pace), longest = 1e13 / pace;
  double step = std::min(first_step / pace, longest), last_change = 1;

  for (int iteration = 0; iteration < 250; ++iteration) {
    std::vector<double> rates = rates_at(state);
    Fields blocks = jacobian_at(state);
    std::vector<double> sizes(3 * members_.size());  // of each member: its state, rate and change
    for (int k = 0; k < n_; ++k) {
      const auto w = state[members_[k]];
      for (Index i = 0; i < region_.size; ++i) {
        const double rate = rates[i * n_ + k];
        if (!is_signed(k) && rate > 0 && w[i] > 1e-9 * starting_sizes[k])
          blocks[k * n_ + k][i] -= std::min(rate / w[i], std::max(blocks[k * n_ + k][i], 0.0) + (n_ > 1 ? pace : 0));
        sizes[k] = std::max(sizes[k], std::abs(w[i]));
        sizes[n_ + k] = std::max(sizes[n_ + k], std::isfinite(rate) ? std::abs(rate) : 1e300);
      }
    }
    set_shifted(matrix, 1 / step, transport_, region_, blocks);
    check(KSPSetOperators(solver, matrix, matrix));
    if (KSPSolve(solver, petsc::wrap(team.comm(), rates, n_), petsc::wrap(team.comm(), change, n_)) != 0) return false;
    for (std::size_t i = 0; i < change.size(); ++i) {
      double& largest = sizes[2 * members_.size() + i % n_];
      largest = std::max(largest, std::isfinite(change[i]) ? std::abs(change[i]) : 1e300);
    }
    team.reduce(sizes, MPI_MAX);

    double relative_change = 0, relative_rate = 0;
    for (int k = 0; k < n_; ++k) {
      const double size = is_signed(k) ? std::max(sizes[k], 1e-3 * starting_sizes[k] + 1e-300) : sizes[k];
      if (size <= 1e-12 * starting_sizes[k] || size > 1e15 * (starting_sizes[k] + 1) || sizes[n_ + k] >= 1e300)
        return false;
      relative_change = std::max(relative_change, sizes[2 * n_ + k] / size);
      relative_rate = std::max(relative_rate, sizes[n_ + k] / size);
    }
    if (relative_change > 1e6 && step * pace > 1e-6) {
      step /= 10;
      continue;
    }
    const bool stalled = relative_rate < 30 * rounding && relative_change > 0.8 * last_change;
    if (stalled) return relative_change < 0.3;
    for (int k = 0; k < n_; ++k) {
      const auto w = state[members_[k]];
      for (Index i = 0; i < region_.size; ++i) {
        const double next = w[i] + change[i * n_ + k];
        w[i] = is_signed(k) ? next : std::clamp(next, 0.1 * w[i], w[i] + 3 * sizes[k]);
      }
    }
    if (relative_change < 1e-9 && step * pace > 1e3) return true;
    if (first_step < 1e9)
      step = std::min(longest, step * std::clamp(0.3 / relative_change, 0.5, relative_change < 0.01 ? 30.0 : 3.0));
    last_change = relative_change;
  }
  return false;
}

Spectrum Subsystem::rightmost(const Fields& state, int count, std::vector<double>* function) const {
  const Fields blocks = jacobian_at(state);
  const Reach reach = reach_of(blocks, n_, region_.team());
  if (!std::isfinite(reach.size)) return {};
  petsc::Matrix matrix;
  check(MatDuplicate(transport_, MAT_COPY_VALUES, matrix.put()));
  set_shifted(matrix, 0, transport_, region_, blocks);
  check(MatScale(matrix, -1));

  Eigensolver solver(matrix, EPS_NHEP, count);
  const double shift = reach.real + reach.imaginary + 1e-3 * std::abs(reach.real) + 1e-6 * reach.size +
                       1e-12 * problem_.largest_radius();
  double limit = solver.is_dense() ? 1e300 : shift + 2 * (reach.imaginary + std::abs(reach.real));
  if (!solver.is_dense()) {
    petsc::use_direct_solver(solver.invert_about(shift), petsc::Structure::general, region_.total * n_);
    check(EPSSetDimensions(solver, count, std::max(2 * count, count + 28), PETSC_DEFAULT));
    check(EPSSetTolerances(solver, 1e-10, 150));
  }
  check(EPSSetEigenvalueComparison(solver, rightmost_first, &limit));
  solver.start_from(region_, {});
  const int converged = solver.solve();
  if (converged == 0)
    fail(Status::numerical_failure, "the rightmost eigenvalues of the linearisation did not converge on {} cells",
         region_.total);

  Spectrum spectrum;
  for (int k = 0; k < converged && (k < count || spectrum.back().imag() > 0); ++k) {
    double real = 0, imaginary = 0;
    check(EPSGetEigenvalue(solver, k, &real, &imaginary));
    spectrum.emplace_back(real, std::abs(imaginary) < 1e-9 * reach.size ? 0 : imaginary);
  }
  sort_rightmost_first(spectrum);
  if (function != nullptr) {
    petsc::Vector vector;
    check(MatCreateVecs(matrix, vector.put(), nullptr));
    check(EPSGetEigenvector(solver, 0, vector, nullptr));
    const petsc::Entries<const double> entries(vector);
    function->resize(region_.size);
    for (Index i = 0; i < region_.size; ++i) (*function)[i] = std::abs(entries[i * n_]);
    const double size = region_.max(*function);
    for (double& value : *function) value = size > 0 ? value / size : 1;
  }
  return spectrum;
}

}  // namespace ecotone
