// Noda's iteration. A matrix A with no negative entry off its diagonal has a real rightmost eigenvalue sigma, and for
// any positive x, min (Ax)/x <= sigma <= max (Ax)/x. The solution of (s - A) y = x is positive just when s > sigma, and
// is then a better x. With drift x spans hundreds of decades, and sigma is ill conditioned in any norm. So the matrix
// is rescaled to X^-1 A X after each solve, which keeps its eigenvector near 1 in every cell.
#include "solvers/perron.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "petsc/solvers.hpp"
#include "petsc/versions.hpp"
#include "solvers/coupled_solver.hpp"
#include "solvers/drift_scaling.hpp"
#include "solvers/eigensolver.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

using petsc::check;

/// Relative to the reactions and the slowest movement, and what rounding leaves relative to the fastest.
constexpr double direct_tolerance = 1e-12, iterative_tolerance = 1e-8, rounding = 2e-15;
/// An iterative solve leaves this much in a cell, on average, of a right side of 1. The bounds allow for it.
constexpr double iterative_residual = 1e-4;
constexpr PetscInt most_linear_iterations = 80;
/// A factorisation costs as much as these many solves.
constexpr int solves_for_each_factorisation = 8;
/// The first shift lies this far beyond a guess, relative to the reactions.
constexpr double guess_clearance = 1e-3;
/// Far from its limit, a strong drift lets the bound fall only by about the same each time. The shift then runs ahead.
constexpr double slow_progress = 0.5;
/// Beyond this, x starts as what makes the movement most nearly symmetric.
constexpr double far_drift = 15;
constexpr int most_shifts = 400;
/// A negative entry off the diagonal is rounding, below this share of the fastest movement.
constexpr double negative_within = 1e-13;
/// The next eigenvalues are sought about a shift this far beyond the first, with so many to spare.
constexpr double further_clearance = 0.1, further_tolerance = 1e-10;
constexpr int further_spares = 6, most_restarts = 300;

class Noda {
 public:
  Noda(const System& system, const Jacobian& jacobian)
      : system_(system),
        region_(system.region()),
        negated_(system.linearisation().make_matrix()),
        shifted_(system.linearisation().make_matrix()),
        logs_(system.make_vector()),
        radius_(jacobian.transport_radius),
        is_iterative_(coupled_method(system, Precision::rough) == CoupledMethod::multigrid) {
    system.linearisation().assemble_shifted(negated_, 0, jacobian);
    const Cell& cells = system.problem().grid().cells;
    scale_ = region_.largest_magnitude(jacobian.blocks.all()) + radius_ / std::pow(std::ranges::max(cells), 2) +
             std::numeric_limits<double>::min();
    top_ = system.member_count() == 1 ? region_.max(jacobian.blocks[0]) : scale_;
    make_solver();
    // About the Peclet number of the whole habitat.
    if (!(std::sqrt(jacobian.drift_rate / radius_) * static_cast<double>(std::ranges::max(cells)) > far_drift)) return;
    if (auto potential = drift_potential(system, jacobian)) {
      scale_by_potential(negated_, *potential, system);
      logs_ = std::move(*potential);
    }
  }

  [[nodiscard]] bool is_cooperative() const {
    PetscInt first = 0, end = 0, count = 0;
    const PetscInt* columns = nullptr;
    const double* values = nullptr;
    bool found = false;
    check(MatGetOwnershipRange(negated_, &first, &end));
    for (PetscInt row = first; row < end; ++row) {
      check(MatGetRow(negated_, row, &count, &columns, &values));
      for (PetscInt k = 0; k < count; ++k)
        found = found || (columns[k] != row && values[k] > negative_within * radius_);
      check(MatRestoreRow(negated_, row, &count, &columns, &values));
    }
    return !region_.team().any(found);
  }

  double principal(std::optional<double> guess) {
    double lower = -HUGE_VAL, upper = bounds_from_rows().second, last_gap = HUGE_VAL, lead = 0;
    // What moves is conserved, so the best cell bounds the rate unless a wall lets individuals in.
    double shift = std::min(upper, std::min(top_, guess.value_or(top_)) + guess_clearance * scale_);
    for (int turn = 0; turn < most_shifts; ++turn) {
      const double tolerance =
          (is_iterative_ ? iterative_tolerance : direct_tolerance) * (scale_ + std::abs(upper)) + rounding * radius_;
      const bool is_safe = shift >= upper;
      shift += tolerance / 4;
      const auto bounds = iterate(shift, tolerance);
      if (!bounds && is_safe && turn > 0 && last_gap < std::sqrt(tolerance * scale_))
        return upper;  // singular to rounding
      if (!bounds && is_safe) {
        give_up_iterating(shift);
        continue;
      }
      if (!bounds) {
        lower = std::max(lower, shift);
        lead = 0;
        shift = turn == 0 ? std::min(upper, top_ > shift ? top_ + guess_clearance * scale_ : upper) : upper;
        continue;
      }
      upper = bounds->second;
      const double gap = shift - upper;
      if (gap <= tolerance || upper - bounds->first <= tolerance) return upper;
      lower = std::max(lower, bounds->first);
      lead = gap > slow_progress * last_gap ? std::max(2 * lead, gap) : 0;
      last_gap = gap;
      shift = std::max(upper - lead, lower < upper ? (lower + upper) / 2 : upper);
    }
    fail(Status::numerical_failure, "no principal eigenvalue was found on {} cells: it lies between {:.6g} and {:.6g}",
         region_.total, lower, upper);
  }

  /// The first member's part of x times `factors`, with largest value 1.
  [[nodiscard]] std::vector<double> function(std::span<const double> factors = {}) const {
    std::vector<double> values(region_.size);
    for (Index i = 0; i < region_.size; ++i) values[i] = logs_[i * system_.member_count()];
    const double peak = region_.max(values);
    for (Index i = 0; i < region_.size; ++i)
      values[i] = std::exp(values[i] - peak) * (factors.empty() ? 1 : factors[i * system_.member_count()]);
    const double size = region_.largest_magnitude(values);
    for (double& value : values) value /= size > 0 ? size : 1;
    return values;
  }

  void add_further(int count, Eigenpairs& pairs) const {
    Eigensolver solver(negated_, EPS_NHEP, count + further_spares);
    if (!solver.is_dense()) {
      petsc::use_direct_solver(solver.invert_about(-pairs.values[0] - further_clearance * scale_),
                               petsc::Structure::general, region_.total);
      check(EPSSetTolerances(solver, further_tolerance, most_restarts));
    }
    solver.start_from(region_, {});
    std::vector<double> reals(solver.solve());
    if (std::ssize(reals) < count)
      fail(Status::numerical_failure, "the eigenvalues after the first did not converge on {} cells ({})",
           region_.total, solver.reason());
    double imaginary = 0;
    for (int k = 0; k < std::ssize(reals); ++k) check(EPSGetEigenvalue(solver, k, &reals[k], &imaginary));
    std::vector<int> order(reals.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](int k) { return reals[k]; });
    std::vector<double> factors = system_.make_vector();
    for (int k = 1; k < count; ++k) {
      check(EPSGetEigenvector(solver, order[k], wrap(factors), nullptr));
      pairs.values.push_back(-reals[order[k]]);
      pairs.functions.push_back(function(factors));
    }
  }

  /// How far apart the cells' own rates still are, where the eigenfunction is not negligible.
  [[nodiscard]] double residual(double value) const {
    const std::vector<double> rates = row_sums(), weights = function();
    double largest = 0;
    for (Index i = 0; i < region_.size; ++i)
      largest = std::max(largest, weights[i] * std::abs(rates[i * system_.member_count()] - value));
    return region_.team().max(largest) / (scale_ + std::abs(value));
  }

 private:
  using Bounds = std::pair<double, double>;

  [[nodiscard]] petsc::Vector wrap(std::vector<double>& values) const {
    return petsc::wrap(region_.team().comm(), values, system_.member_count());
  }

  [[nodiscard]] std::vector<double> row_sums() const {
    std::vector<double> minus_ones(logs_.size(), -1), sums(logs_.size());
    check(MatMult(negated_, wrap(minus_ones), wrap(sums)));
    return sums;
  }

  [[nodiscard]] Bounds extremes(std::span<const double> values) const {
    std::array range{-HUGE_VAL, -HUGE_VAL};
    for (const double value : values)
      range = {std::max(range[0], -value), std::max(range[1], std::isnan(value) ? HUGE_VAL : value)};
    region_.team().reduce(range, MPI_MAX);
    return {-range[0], range[1]};
  }

  [[nodiscard]] Bounds bounds_from_rows() const { return extremes(row_sums()); }

  void make_solver() {
    check(KSPCreate(region_.team().comm(), solver_.put()));
    if (!is_iterative_) {  // an M-matrix needs no pivoting, and without it each entry of y keeps its digits
      return petsc::use_direct_solver(solver_, petsc::Structure::dominant_diagonal,
                                      region_.total * system_.member_count());
    }
    use_coupled_solver(solver_, system_, CoupledMethod::multigrid, iterative_residual);
    check(KSPSetPCSide(solver_, PC_RIGHT));
    check(KSPSetTolerances(solver_, iterative_residual, 0, petsc::unchanged, most_linear_iterations));
  }

  void give_up_iterating(double shift) {
    if (!is_iterative_ || !can_pivot(system_))
      fail(Status::numerical_failure, "no principal eigenvalue was found on {} cells: a solve about {:.6g} failed",
           region_.total, shift);
    is_iterative_ = false;
    make_solver();
  }

  /// New bounds on the eigenvalue, or none if the shift does not show itself to lie above it.
  std::optional<Bounds> iterate(double shift, double tolerance) {
    check(MatCopy(negated_, shifted_, SAME_NONZERO_PATTERN));
    check(MatShift(shifted_, shift));
    check(KSPSetOperators(solver_, shifted_, shifted_));
    std::vector<double> x(logs_.size(), 1), y(x.size()), rates(x.size());
    std::optional<Bounds> bounds;
    for (int solve = 0; solve < (is_iterative_ ? 1 : solves_for_each_factorisation); ++solve) {
      KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
      check(KSPSolve(solver_, wrap(x), wrap(y)));
      check(KSPGetConvergedReason(solver_, &reason));
      const auto [least, most] = extremes(y);
      if (reason < 0 || !(least / most > std::sqrt(std::numeric_limits<double>::min())) || least <= 0) break;
      for (std::size_t i = 0; i < x.size(); ++i) {
        rates[i] = shift - x[i] / y[i];
        x[i] = y[i] / most;
      }
      bounds = extremes(rates);
      if (bounds->second - bounds->first <= tolerance) break;
    }
    if (!bounds) return {};
    for (std::size_t i = 0; i < x.size(); ++i) {
      logs_[i] += std::log(x[i]);
      y[i] = 1 / x[i];
    }
    check(MatDiagonalScale(negated_, wrap(y), wrap(x)));
    return is_iterative_ ? bounds_from_rows() : bounds;
  }

  const System& system_;
  const Region& region_;
  petsc::Matrix negated_, shifted_;  ///< -X^-1 A X, and a shift more
  std::vector<double> logs_;         ///< of x
  double radius_, scale_, top_;
  bool is_iterative_;
  petsc::LinearSolver solver_;
};

}  // namespace

std::optional<Eigenpairs> perron_pairs(const System& system, const Jacobian& jacobian, int count,
                                       std::optional<double> guess) {
  Noda iteration(system, jacobian);
  if (!iteration.is_cooperative()) return {};
  const double value = iteration.principal(guess);
  Eigenpairs pairs{{value}, {iteration.function()}, {}, iteration.residual(value)};
  count = static_cast<int>(std::min<Index>(count, system.region().total));
  if (count > 1) iteration.add_further(count, pairs);
  return pairs;
}

}  // namespace ecotone
