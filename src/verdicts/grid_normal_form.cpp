// With B and C the second and third derivatives of the residual, and q and p the right and left eigenvectors,
//     steady:  quadratic = p.B(q, q)/2,   cubic = p.(B(q, v) + C(q, q, q)/6),   -J v = B(q, q)/2 less its part along q
//     Hopf:    cubic = Re p.(B(q, v0) + B(q*, v2) + C(q, q*, q)/2),   -J v0 = B(q, q*),   (2 i w - J) v2 = B(q, q)/2
#include "verdicts/grid_normal_form.hpp"

#include <numbers>

#include "ecotone/error.hpp"
#include "petsc/solvers.hpp"
#include "solvers/coupled_solver.hpp"
#include "solvers/local_spectra.hpp"

namespace ecotone {
namespace {

using petsc::check;

/// Rayleigh quotient iteration: the factorisations, the solves with each, and the share of the reactions' rates to
/// which the eigenvalue must settle. The shift keeps the second share off it.
constexpr int most_shifts = 6, solves_per_shift = 4;
constexpr double settled_share = 1e-7, offset_share = 1e-8;
/// Movement's higher derivatives are central differences of its exact Jacobian, over this share of each density. A
/// density counts as at least the second share of its species' largest.
constexpr double difference_share = 3e-3, least_density_share = 1e-3;
/// The share of a coefficient's terms that is uncertain, with exact derivatives and with those differences.
constexpr double exact_error_share = 1e-6, differenced_error_share = 1e-4;
/// Two modes are combined at so many angles, and if they swing, with so many lags between them.
constexpr int angles = 12, lags = 4;
constexpr double same_eigenvalue_within = 1e-7;

std::span<double> parts_of(ComplexVector& vector) {
  return {reinterpret_cast<double*>(vector.data()), 2 * vector.size()};
}

void add_multiple(Complex factor, const ComplexVector& vector, ComplexVector& sum) {
  sum.resize(vector.size());
  for (std::size_t i = 0; i < vector.size(); ++i) sum[i] += factor * vector[i];
}

ComplexVector multiple(Complex factor, const ComplexVector& vector) {
  ComplexVector product;
  add_multiple(factor, vector, product);
  return product;
}

ComplexVector applied(const System& system, const Jacobian& jacobian, const ComplexVector& vector) {
  std::vector<double> part = system.make_vector(), image = part;
  ComplexVector result(vector.size());
  for (const Complex unit : {Complex(1, 0), Complex(0, 1)}) {
    for (std::size_t i = 0; i < part.size(); ++i) part[i] = (vector[i] / unit).real();
    system.linearisation().apply(jacobian, part, image);
    for (std::size_t i = 0; i < part.size(); ++i) result[i] += unit * image[i];
  }
  return result;
}

/// (shift - J)^-1 for a complex shift, as a real matrix of twice the order.
class Resolvent {
 public:
  Resolvent(const System& system, const Jacobian& jacobian, Complex shift) : comm_(system.team().comm()) {
    const petsc::Matrix real = system.linearisation().make_matrix();
    system.linearisation().assemble_shifted(real, shift.real(), jacobian);
    PetscInt first = 0, end = 0, total = 0;
    check(MatGetOwnershipRange(real, &first, &end));
    check(MatGetSize(real, &total, nullptr));
    const PetscInt rows = 2 * (end - first);
    const PetscInt width = 1 + system.member_count() * (1 + 2 * system.problem().grid().dimension);
    check(MatCreateAIJ(comm_, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, std::min(width, rows), nullptr,
                       std::min(width, 2 * total - rows), nullptr, matrix_.put()));
    check(MatSetOption(matrix_, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    for (PetscInt row = first; row < end; ++row) {
      PetscInt count = 0;
      const PetscInt* columns = nullptr;
      const double* values = nullptr;
      check(MatGetRow(real, row, &count, &columns, &values));
      for (const PetscInt part : {0, 1}) {
        for (PetscInt k = 0; k < count; ++k)
          check(MatSetValue(matrix_, 2 * row + part, 2 * columns[k] + part, values[k], INSERT_VALUES));
        if (shift.imag() != 0)
          check(MatSetValue(matrix_, 2 * row + part, 2 * row + 1 - part, (2 * part - 1) * shift.imag(), INSERT_VALUES));
      }
      check(MatRestoreRow(real, row, &count, &columns, &values));
    }
    check(MatAssemblyBegin(matrix_, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(matrix_, MAT_FINAL_ASSEMBLY));
    check(KSPCreate(comm_, solver_.put()));
    check(KSPSetOperators(solver_, matrix_, matrix_));
    petsc::use_direct_solver(solver_, petsc::Structure::general, 2 * std::int64_t{total});
  }

  /// A failed factorisation leaves values that are not finite.
  ComplexVector operator()(ComplexVector vector, bool is_adjoint = false) const {
    ComplexVector solution(vector.size());
    check((is_adjoint ? KSPSolveTranspose : KSPSolve)(solver_, petsc::wrap(comm_, parts_of(vector)),
                                                      petsc::wrap(comm_, parts_of(solution))));
    return solution;
  }

 private:
  MPI_Comm comm_;
  petsc::Matrix matrix_;
  petsc::LinearSolver solver_;
};

/// B(q, .) and C(q, q*, .) for one mode q.
class Curvature {
 public:
  Curvature(const System& system, const Fields& state)
      : system_(system),
        state_(state),
        second_(system.reactions(), system.member_count(), 2),
        third_(system.reactions(), system.member_count(), 3),
        second_values_(in_cells(second_)),
        third_values_(in_cells(third_)) {}

  void set_mode(const ComplexVector& mode) {
    mode_ = mode;
    nearby_.clear();
    if (!system_.has_movement()) return;
    const int n = system_.member_count();
    double steepest = 0;
    for (int s = 0; s < n; ++s) {
      const double largest = system_.region().largest_magnitude(state_[s]);
      const double least = system_.is_signed(s) ? std::max(largest, 1.0) : least_density_share * largest;
      for (Index i = 0; i < state_.cells() && least > 0; ++i)
        steepest = std::max(steepest, std::abs(mode[i * n + s]) / std::max(std::abs(state_[s][i]), least));
    }
    step_ = difference_share / system_.team().max(steepest);
    for (const Complex turn : turns) {
      Fields moved = state_;
      for (Index i = 0; i < state_.cells() * n; ++i)
        moved[static_cast<int>(i % n)][i / n] += step_ * (std::conj(turn) * mode[i]).real();
      nearby_.push_back(system_.jacobian(0, moved, System::Terms::transport));
    }
  }

  [[nodiscard]] ComplexVector second(const ComplexVector& other) const {
    ComplexVector sum(other.size());
    for_each_cell(second_values_, [&](std::span<const double> values, Index at) {
      second_.add_along({&mode_[at], &other[at]}, values, &sum[at]);
    });
    for (std::size_t k = 1; k < nearby_.size(); ++k)
      add_multiple(turns.at(k) / (2 * step_), applied(system_, nearby_[k], other), sum);
    return sum;
  }

  [[nodiscard]] ComplexVector third() const {
    const ComplexVector conjugated = conjugate(mode_);
    ComplexVector sum(mode_.size());
    for_each_cell(third_values_, [&](std::span<const double> values, Index at) {
      third_.add_along({&mode_[at], &conjugated[at], &mode_[at]}, values, &sum[at]);
    });
    for (std::size_t k = 0; k < nearby_.size(); ++k)
      add_multiple((k == 0 ? -4 : 1) / (step_ * step_), applied(system_, nearby_[k], mode_), sum);
    return sum;
  }

 private:
  /// The state itself, and a step each way along the mode's real and imaginary parts.
  static constexpr std::array<Complex, 5> turns{{{0, 0}, {1, 0}, {-1, 0}, {0, 1}, {0, -1}}};

  [[nodiscard]] Fields in_cells(const Partials& partials) const {
    const Reactions& reactions = system_.problem().reactions();
    Fields values(static_cast<int>(partials.formulas().size()), state_.cells());
    if (values.species() > 0)
      reactions.evaluate(reactions.compile(partials.formulas()), system_.region().spans, state_, values, true);
    return values;
  }

  void for_each_cell(const Fields& fields, const std::function<void(std::span<const double>, Index)>& visit) const {
    std::vector<double> values(fields.species());
    for (Index cell = 0; cell < state_.cells(); ++cell) {
      for (int k = 0; k < fields.species(); ++k) values[k] = fields[k][cell];
      visit(values, cell * system_.member_count());
    }
  }

  const System& system_;
  const Fields& state_;
  Partials second_, third_;
  Fields second_values_, third_values_;
  ComplexVector mode_;
  std::vector<Jacobian> nearby_;  ///< of movement alone, at each of `turns`
  double step_ = 0;
};

class CentreManifold {
 public:
  CentreManifold(const System& system, const Fields& state)
      : system_(system),
        jacobian_(system.jacobian(0, state)),
        curvature_(system, state),
        rate_(local_spectra(jacobian_.blocks, system.team()).radius) {}

  NormalForm normal_form(Complex near, int multiplicity) {
    if (!std::isnormal(rate_) || !find_modes(near, multiplicity)) return NormalForm::unknown();
    const bool swings = near.imag() != 0;
    if (swings) {
      inverse_.emplace(system_, jacobian_, offset_share * rate_);  // a pattern on a ring has a neutral shift
      at_double_frequency_.emplace(system_, jacobian_, Complex(0, 2 * eigenvalue_.imag()));
    }
    std::vector<NormalForm> forms;
    for (int k = 0; k < (multiplicity == 1 ? 1 : angles * (swings ? lags : 1)); ++k) {
      const int lag = k / angles;
      const double angle = std::numbers::pi * k / angles;
      const std::array<Complex, 2> weights{std::cos(angle),
                                           std::sin(angle) * std::polar(1.0, std::numbers::pi * lag / lags)};
      ComplexVector mode, adjoint;
      for (int j = 0; j < multiplicity; ++j) {
        add_multiple(weights.at(j), right_[j], mode);
        add_multiple(weights.at(j), left_[j], adjoint);
      }
      curvature_.set_mode(mode);
      forms.push_back(swings ? hopf_form(mode, adjoint) : steady_form(mode, adjoint));
    }
    return least_saturating(forms);
  }

 private:
  [[nodiscard]] Complex inner(const ComplexVector& a, const ComplexVector& b) const {
    Complex sum = 0;
    for (std::size_t i = 0; i < a.size(); ++i) sum += std::conj(a[i]) * b[i];
    std::array parts{sum.real(), sum.imag()};
    system_.team().reduce(parts, MPI_SUM);
    return Complex(parts[0], parts[1]) / static_cast<double>(system_.region().total);
  }

  void iterate(std::vector<ComplexVector>& vectors, bool is_adjoint) const {
    for (std::size_t j = 0; j < vectors.size(); ++j) {
      ComplexVector next = (*inverse_)(vectors[j], is_adjoint);
      for (std::size_t i = 0; i < j; ++i) add_multiple(-inner(vectors[i], next), vectors[i], next);
      vectors[j] = multiple(1 / std::sqrt(inner(next, next).real()), next);
    }
  }

  /// Leaves orthonormal right eigenvectors, left ones dual to them, and the inverse that found them.
  bool find_modes(Complex near, int multiplicity) {
    const int n = system_.member_count();
    const Box all = system_.problem().grid().all();
    right_.assign(multiplicity, ComplexVector(system_.region().size * n));
    system_.region().for_each([&](const Cell& cell, Index position, Index) {
      for (int k = 0; k < n * multiplicity; ++k)  // noise that is the same on any number of ranks
        right_[k / n][position * n + k % n] = std::sin(std::pow(all.offset(cell) * n * multiplicity + k + 1, 2));
    });
    left_ = right_;
    eigenvalue_ = near;
    for (int shifts = 0; shifts < most_shifts; ++shifts) {
      inverse_.emplace(system_, jacobian_, eigenvalue_ + offset_share * rate_);
      for (int solve = 0; solve < solves_per_shift; ++solve) {
        iterate(right_, false);
        iterate(left_, true);
      }
      make_dual();
      const Complex last = std::exchange(eigenvalue_, inner(left_[0], applied(system_, jacobian_, right_[0])));
      if (std::abs(eigenvalue_ - last) <= settled_share * rate_) return true;
      if (!std::isfinite(std::abs(eigenvalue_))) break;
    }
    return false;
  }

  void make_dual() {
    const auto scale = [&](std::size_t j) { left_[j] = multiple(1.0 / inner(right_[j], left_[j]), left_[j]); };
    if (left_.size() == 2 && std::abs(inner(right_[0], left_[0])) < std::abs(inner(right_[0], left_[1])))
      std::swap(left_[0], left_[1]);
    for (std::size_t j = 0; j < left_.size(); ++j) {  // Gauss-Jordan elimination
      scale(j);
      if (left_.size() == 2) add_multiple(-inner(right_[j], left_[1 - j]), left_[j], left_[1 - j]);
    }
  }

  void add(double factor, const ComplexVector& adjoint, const ComplexVector& forcing, FormCoefficient& sum) const {
    double size = 0;
    for (std::size_t i = 0; i < forcing.size(); ++i) size += std::abs(adjoint[i] * forcing[i]);
    sum.value += factor * inner(adjoint, forcing).real();
    sum.size += factor * system_.team().sum(size) / static_cast<double>(system_.region().total);
    sum.error = (system_.has_movement() ? differenced_error_share : exact_error_share) * sum.size;
  }

  [[nodiscard]] ComplexVector deflated(ComplexVector vector) const {
    for (std::size_t j = 0; j < right_.size(); ++j) add_multiple(-inner(left_[j], vector), right_[j], vector);
    return vector;
  }

  [[nodiscard]] NormalForm steady_form(const ComplexVector& mode, const ComplexVector& adjoint) const {
    NormalForm form{{}, {}, rate_};
    const ComplexVector square = curvature_.second(mode);
    add(1.0 / 2, adjoint, square, form.quadratic);
    add(1.0 / 2, adjoint, curvature_.second(deflated((*inverse_)(deflated(square)))), form.cubic);
    add(1.0 / 6, adjoint, curvature_.third(), form.cubic);
    return form;
  }

  [[nodiscard]] NormalForm hopf_form(const ComplexVector& mode, const ComplexVector& adjoint) const {
    NormalForm form{{}, {}, rate_};
    const ComplexVector shift = (*inverse_)(curvature_.second(conjugate(mode)));
    const ComplexVector overtone = (*at_double_frequency_)(curvature_.second(mode));
    add(1, adjoint, curvature_.second(shift), form.cubic);
    add(1.0 / 2, adjoint, conjugate(curvature_.second(conjugate(overtone))), form.cubic);
    add(1.0 / 2, adjoint, curvature_.third(), form.cubic);
    return form;
  }

  const System& system_;
  Jacobian jacobian_;
  Curvature curvature_;
  double rate_;
  Complex eigenvalue_;
  std::vector<ComplexVector> right_, left_;
  std::optional<Resolvent> inverse_, at_double_frequency_;
};

}  // namespace

NormalForm grid_normal_form(const System& system, const Fields& state, Complex near, int multiplicity) {
  if (multiplicity > 2 || !can_pivot(system)) return NormalForm::unknown();
  try {
    return CentreManifold(system, state).normal_form(near, multiplicity);
  } catch (const Error& error) {
    if (error.status() != Status::numerical_failure) throw;
    return NormalForm::unknown();
  }
}

int multiplicity_in(const Spectrum& spectrum, Complex eigenvalue) {
  const double reach = same_eigenvalue_within * spectral_radius(spectrum);
  return static_cast<int>(
      std::ranges::count_if(spectrum, [&](Complex one) { return std::abs(one - eigenvalue) <= reach; }));
}

}  // namespace ecotone
