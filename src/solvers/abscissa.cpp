// Arnoldi's method on A = (shift - J)^-1, with thick restarts. The newest vector is q(A) v for a known polynomial q and
// the random start v. If A has the eigenvalue mu with the unit left eigenvector y, then |q(mu)| |y.v| <= 1. So where
// |q| is far above sqrt(rows) there is no eigenvalue, unless v happens to be all but orthogonal to it. That ends the
// iteration long before a cluster converges, and never while a mode in one corner of the habitat could still be hidden.
// SLEPc's solvers do not give q away, so this one is built on its basis vectors.
#include "solvers/abscissa.hpp"

#include <slepcbv.h>

#include <Eigen/Eigenvalues>
#include <Eigen/QR>

#include "solvers/coupled_solver.hpp"
#include "solvers/drift_scaling.hpp"
#include "solvers/local_spectra.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

using petsc::check;
using Complex = std::complex<double>;

/// The error aimed at: this share of the real part, or of its change from the coarser grid, whichever is more.
constexpr double share_of_value = 0.03, share_of_change = 0.3;
/// A cluster converges so slowly that after this many steps the first share grows with their square, up to a limit.
constexpr double patient_steps = 45, largest_share_of_value = 0.09;
/// What rounding leaves of an eigenvalue, relative to the shift.
constexpr double rounding = 1e-10;
/// About the chance that the start has too little of a given eigenvector for it to show.
constexpr double miss_probability = 1e-3;
constexpr int basis_size = 24, kept_at_restart = 10, steps_between_checks = 7;
/// With multigrid a step costs ten times as much.
constexpr int most_steps = 600, most_steps_by_multigrid = 250;
/// A linear solve's relative error moves an eigenvalue by that share of its distance from the shift. It may use this
/// share of the error aimed at.
constexpr double share_for_solves = 0.1, loosest_solve = 1e-3, solve_without_guide = 1e-5;

/// Uniform in (-1, 1), by Steele, Lea and Flood's SplitMix64.
double random_entry(Index number) {
  auto bits = (static_cast<std::uint64_t>(number) + 1) * 0x9e3779b97f4a7c15;
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
  return std::ldexp(static_cast<double>(bits ^ (bits >> 31)), -63) - 1;
}

/// The polynomial q, by its roots.
struct ArnoldiPolynomial {
  Spectrum roots;
  double log_divisor = 0;

  [[nodiscard]] double log_size(Complex mu) const {
    double sum = 0;
    for (const Complex& root : roots) sum += std::log(std::norm(mu - root));
    return sum / 2 - log_divisor;
  }
};

/// An approximate eigenvalue of A, the one of J that it stands for, and the latter's residual.
struct RitzPair {
  Complex mu, eigenvalue;
  double residual;
  Eigen::VectorXcd coefficients;
};

class Search {
 public:
  Search(const System& system, const Jacobian& jacobian, const LocalSpectra& local, std::optional<double> coarser)
      : system_(system),
        method_(coupled_method(system, Precision::rough)),
        matrix_(make_coupled_matrix(system, method_)),
        enclosure_(spectral_enclosure(jacobian.blocks, system.team())),
        shift_(shift_beyond(local, jacobian.transport_radius)),
        coarser_(coarser) {
    const double reach = std::abs(shift_) + local.imaginary + std::abs(local.real);
    if (system.has_movement())  // Bendixson's bounds do not hold, and those of frozen coefficients stand in
      enclosure_ = {std::max(enclosure_.real, shift_), std::max(enclosure_.imaginary, local.imaginary)};
    if (method_ == CoupledMethod::multigrid) {
      solve_tolerance_ =
          coarser ? std::clamp(share_for_solves * share_of_value * std::abs(*coarser) / reach, rounding, loosest_solve)
                  : solve_without_guide;
    }
    system.linearisation().assemble_shifted(matrix_, shift_, jacobian);
    check(KSPCreate(system.team().comm(), solver_.put()));
    check(KSPSetOptionsPrefix(solver_, "stability_"));
    check(KSPSetOperators(solver_, matrix_, matrix_));
    use_coupled_solver(solver_, system, method_, solve_tolerance_);
    check(KSPSetFromOptions(solver_));
    start();
  }

  Abscissa run() {
    const int last_step = method_ == CoupledMethod::multigrid ? most_steps_by_multigrid : most_steps;
    for (int step = 1;; ++step) {
      const bool is_last = !extend() || step == last_step;
      if (!is_last && size_ != basis_size && size_ != basis_size - steps_between_checks) continue;
      const std::vector<RitzPair> pairs = ritz_pairs();
      const RitzPair& leader = pairs[0];
      const double real = leader.eigenvalue.real(), distance = std::abs(shift_ - leader.eigenvalue);
      const double noise = solve_tolerance_ * distance;
      const double share =
          std::clamp(share_of_value * std::pow(step / patient_steps, 2), share_of_value, largest_share_of_value);
      const double aim =
          std::max({share * std::abs(real), noise, share_of_change * std::abs(real - coarser_.value_or(real))});
      ArnoldiPolynomial q = discarded_;
      for (const RitzPair& pair : pairs) q.roots.push_back(pair.mu);
      if (is_last || (leader.residual <= aim && is_clear_from(real + aim, q))) {
        return {{real, std::abs(leader.eigenvalue.imag())},
                std::max(leader.residual, upper_bound(real, q) - real) + noise,
                peak_of(leader)};
      }
      if (size_ == basis_size) restart(pairs);
    }
  }

 private:
  /// The same on any number of ranks.
  void start() {
    check(MatCreateVecs(matrix_, newest_.put(), image_.put()));
    check(BVCreate(system_.team().comm(), basis_.put()));
    check(BVSetSizesFromVec(basis_, newest_, basis_size + 1));
    check(BVSetType(basis_, BVSVEC));
    {
      const petsc::Entries<double> entries(newest_);
      const Box all = system_.problem().grid().all();
      const int n = system_.member_count();
      system_.region().for_each([&](const Cell& cell, Index position, Index) {
        for (int k = 0; k < n; ++k) entries[position * n + k] = random_entry(all.offset(cell) * n + k);
      });
    }
    check(VecNormalize(newest_, nullptr));
    check(BVInsertVec(basis_, 0, newest_));
  }

  /// Adds a vector, unless the basis already spans all that A makes of it.
  bool extend() {
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    check(BVCopyVec(basis_, size_, newest_));
    check(KSPSolve(solver_, newest_, image_));
    check(KSPGetConvergedReason(solver_, &reason));
    if (reason < 0) {
      fail(Status::numerical_failure, "its stability was not found on {} cells: a linear solve ended with {}",
           system_.region().total, KSPConvergedReasons[reason]);
    }
    double length = 0;
    PetscBool is_dependent = PETSC_FALSE;
    check(BVInsertVec(basis_, size_ + 1, image_));
    check(BVOrthogonalizeColumn(basis_, size_ + 1, projection_.col(size_).data(), &length, &is_dependent));
    projection_(size_ + 1, size_) = length;
    discarded_.log_divisor += std::log(std::max(length, std::numeric_limits<double>::min()));
    ++size_;
    if (is_dependent == PETSC_TRUE || length == 0) return false;
    check(BVScaleColumn(basis_, size_, 1 / length));
    return true;
  }

  /// The rightmost first. Those further from the real axis than any eigenvalue can be go last.
  [[nodiscard]] std::vector<RitzPair> ritz_pairs() const {
    const Eigen::EigenSolver<Eigen::MatrixXd> solver(projection_.topLeftCorner(size_, size_));
    if (solver.info() != Eigen::Success || !projection_.allFinite())
      fail(Status::numerical_failure, "its stability was not found on {} cells: Arnoldi's method broke down",
           system_.region().total);
    const Eigen::MatrixXcd vectors = solver.eigenvectors();
    std::vector<RitzPair> pairs;
    for (int k = 0; k < size_; ++k) {
      const Complex mu = solver.eigenvalues()[k];
      const double residual = projection_(size_, size_ - 1) * std::abs(vectors(size_ - 1, k)) / std::norm(mu);
      pairs.push_back({mu, shift_ - 1.0 / mu, residual, vectors.col(k)});
    }
    std::ranges::stable_sort(pairs, std::greater<>(), [&](const RitzPair& pair) {
      const double slack = loosest_solve * std::abs(shift_ - pair.eigenvalue);
      const bool is_possible = std::abs(pair.eigenvalue.imag()) <= enclosure_.imaginary + slack &&
                               pair.eigenvalue.real() <= enclosure_.real + slack;
      return is_possible ? pair.eigenvalue.real() : -HUGE_VAL;
    });
    return pairs;
  }

  /// By the real part of the Ritz vector, whose phase is arbitrary.
  [[nodiscard]] Point peak_of(const RitzPair& pair) {
    Eigen::VectorXd coefficients = pair.coefficients.real();
    check(BVSetActiveColumns(basis_, 0, size_));
    check(BVMultVec(basis_, 1, 0, image_, coefficients.data()));
    check(VecAbs(image_));
    PetscInt row = 0;
    double largest = 0;
    check(VecMax(image_, &row, &largest));
    const Region& region = system_.region();
    Point peak{};
    region.for_each([&](const Cell& cell, Index position, Index) {
      if (region.first + position == row / system_.member_count()) peak = region.habitat->inner_point(cell);
    });
    system_.team().reduce(peak, MPI_SUM);
    return peak;
  }

  /// Keeps the span of the first Ritz vectors. The others' values stay roots of q.
  void restart(const std::vector<RitzPair>& pairs) {
    const int kept = kept_at_restart + (pairs[kept_at_restart - 1].mu.imag() > 0 ? 1 : 0);  // a pair stays whole
    Eigen::MatrixXd wanted(size_, kept);
    for (int k = 0; k < kept; ++k) {
      const Eigen::VectorXcd& vector = pairs[k].coefficients;
      wanted.col(k) = pairs[k].mu.imag() < 0 ? vector.imag().eval() : vector.real().eval();
    }
    for (int k = kept; k < size_; ++k) discarded_.roots.push_back(pairs[k].mu);
    Eigen::MatrixXd rotation = wanted.householderQr().householderQ() * Eigen::MatrixXd::Identity(size_, kept);
    const Eigen::MatrixXd image = projection_ * rotation;
    projection_.setZero();
    projection_.topLeftCorner(kept, kept) = rotation.transpose() * image.topRows(size_);
    projection_.row(kept).head(kept) = image.row(size_);

    petsc::Matrix dense;
    check(MatCreateSeqDense(PETSC_COMM_SELF, size_, kept, rotation.data(), dense.put()));
    check(BVSetActiveColumns(basis_, 0, size_));
    check(BVMultInPlace(basis_, dense, 0, kept));
    check(BVSetActiveColumns(basis_, 0, basis_size + 1));
    check(BVCopyColumn(basis_, size_, kept));
    size_ = kept;
  }

  /// Whether q rules out every eigenvalue from this real part on. With no root in that part of the enclosure, |q| is
  /// least on its outline.
  [[nodiscard]] bool is_clear_from(double real, const ArnoldiPolynomial& q) const {
    constexpr int samples_a_side = 32;  // and one opposite each root, where |q| dips
    if (real >= enclosure_.real) return true;
    const double top = enclosure_.imaginary;
    Spectrum outline;
    for (const Complex& root : q.roots) {
      const Complex place = shift_ - 1.0 / root;
      if (place.imag() < 0) continue;
      if (place.imag() <= top && place.real() >= real && place.real() <= enclosure_.real) return false;
      outline.emplace_back(std::clamp(place.real(), real, enclosure_.real), std::min(place.imag(), top));
    }
    for (int k = 0; k <= samples_a_side; ++k) {
      const double share = 1.0 * k / samples_a_side, along = std::lerp(real, enclosure_.real, share);
      outline.insert(outline.end(), {{real, share * top}, {along, top}, {enclosure_.real, share * top}});
    }
    const auto rows = static_cast<double>(system_.region().total * system_.member_count());
    const double needed = std::log(std::sqrt(rows) / miss_probability);
    return std::ranges::all_of(
        outline, [&](const Complex& place) { return place == shift_ || q.log_size(1.0 / (shift_ - place)) >= needed; });
  }

  /// The least real part from which it does, to about a tenth of its distance from the leader's.
  [[nodiscard]] double upper_bound(double real, const ArnoldiPolynomial& q) const {
    constexpr int bisections = 8;  // of that distance's logarithm
    double far = enclosure_.real - real, near = rounding * far;
    for (int k = 0; k < bisections && far > 0; ++k) {
      const double middle = std::sqrt(near * far);
      (is_clear_from(real + middle, q) ? far : near) = middle;
    }
    return real + far;
  }

  const System& system_;
  CoupledMethod method_;
  petsc::Matrix matrix_;
  Enclosure enclosure_;
  double shift_, solve_tolerance_ = rounding;
  std::optional<double> coarser_;
  petsc::LinearSolver solver_;
  petsc::Vector newest_, image_;
  petsc::Handle<BV, BVDestroy> basis_;
  /// H in A V = V H, where the second V has one vector more.
  Eigen::MatrixXd projection_ = Eigen::MatrixXd::Zero(basis_size + 1, basis_size);
  int size_ = 0;
  ArnoldiPolynomial discarded_;  ///< q, but for the roots that are H's eigenvalues
};

}  // namespace

std::optional<Abscissa> spectral_abscissa(const System& system, const Jacobian& jacobian,
                                          std::optional<double> coarser) {
  const LocalSpectra local = local_spectra(jacobian, system.team());
  if (!std::isfinite(local.radius)) return {};
  if (drift_potential(system, jacobian)) {
    fail(Status::numerical_failure,
         "its stability was not determined: with so far a drift, {} cells are too many to find how "
         "much rounding moves its eigenvalues",
         system.region().total);
  }
  Search search(system, balanced(jacobian, system.team()), local, coarser);
  return search.run();
}

}  // namespace ecotone
