// With w = w* + A u + A^2 v, and B and C the second and third derivatives of the right-hand side,
//     (d/dt - L) v = B(u, u)/2,   and the forcing at third order is   B(u, v) + C(u, u, u)/6.
// On plane waves each of these is a sum over pairs or triples, and L is the matrix f' - |k|^2 D.
#include "verdicts/amplitude_equations.hpp"

#include <numbers>
#include <numeric>

#include "experiment/movement.hpp"
#include "formula/calculus.hpp"
#include "space/cut_cell.hpp"

namespace ecotone {
namespace {

/// Two wave vectors are one if they differ by this share of the critical one's length.
constexpr double same_wave_within = 1e-8;
/// The share of a coefficient's terms that rounding in them and in the eigenvectors can leave.
constexpr double rounding_share = 1e-10;

Dense values_at(const Expressions& formulas, std::span<const double> state) {
  const Program program(formulas);
  const auto values = program.evaluate(state);
  return {values.begin(), values.end()};
}

}  // namespace

/// vector exp(i (k.x + harmonic frequency t))
struct AmplitudeEquations::Wave {
  Point k;
  int harmonic;
  ComplexVector vector;

  /// The product of the exponentials, with no vector yet.
  [[nodiscard]] Wave times(const Wave& other) const {
    return {{k[0] + other.k[0], k[1] + other.k[1], k[2] + other.k[2]}, harmonic + other.harmonic, {}};
  }
};

Planform rhombs(double mu, double angle) {
  const double k = std::sqrt(mu);
  return {{{k, 0, 0}}, {{k * std::cos(angle), k * std::sin(angle), 0}}};
}

Planform hexagons(double mu) {
  Planform ripples = rhombs(mu, 2 * std::numbers::pi / 3);
  ripples.push_back(rhombs(mu, -2 * std::numbers::pi / 3)[1]);
  return ripples;
}

AmplitudeEquations::Tensor::Tensor(const Expressions& functions, std::span<const double> state, int order)
    : partials(functions, static_cast<int>(state.size()), order), values(values_at(partials.formulas(), state)) {}

AmplitudeEquations::AmplitudeEquations(const Specification& specification, std::span<const double> equilibrium,
                                       double mu, Complex near)
    : mu_(mu),
      movement_(mu > 0 ? movement_matrix(specification) : Expressions(equilibrium.size() * equilibrium.size())),
      reaction_second_(specification.reactions(), equilibrium, 2),
      reaction_third_(specification.reactions(), equilibrium, 3),
      movement_first_(movement_, equilibrium, 1),
      movement_second_(movement_, equilibrium, 2),
      jacobian_(values_at(jacobian(specification.reactions()), equilibrium)),
      diffusion_(values_at(movement_, equilibrium)),
      eigenvalue_(NAN),
      right_(equilibrium.size(), NAN),
      left_(right_) {
  const Dense matrix = matrix_at(mu);
  if (!is_finite(matrix)) return;
  const Spectrum spectrum = eigenvalues(matrix);
  rate_ = spectral_radius(spectrum);
  eigenvalue_ = nearest(spectrum, near);
  right_ = eigenvector(matrix, eigenvalue_);
  left_ = eigenvector(transposed(matrix), eigenvalue_);
  const Complex overlap = std::inner_product(left_.begin(), left_.end(), right_.begin(), Complex());
  for (Complex& entry : left_) entry /= overlap;
}

Dense AmplitudeEquations::matrix_at(double mu) const {
  Dense matrix = jacobian_;
  for (std::size_t k = 0; k < matrix.size(); ++k) matrix[k] -= mu * diffusion_[k];
  return matrix;
}

double AmplitudeEquations::slope() const {
  const std::size_t n = right_.size();
  Complex sum = 0;
  for (std::size_t k = 0; k < n * n; ++k) sum -= left_[k / n] * diffusion_[k] * right_[k % n];
  return sum.real();
}

bool AmplitudeEquations::is_same(const Wave& a, const Wave& b) const {
  return a.harmonic == b.harmonic &&
         std::hypot(a.k[0] - b.k[0], a.k[1] - b.k[1], a.k[2] - b.k[2]) <= same_wave_within * std::sqrt(mu_);
}

Complex AmplitudeEquations::critical_part(const Wave& wave) const {
  const ComplexVector left = wave.harmonic < 0 ? conjugate(left_) : left_;
  return std::inner_product(left.begin(), left.end(), wave.vector.begin(), Complex());
}

/// div(dD grad moved), where dD is the change of D along the other waves.
void AmplitudeEquations::add_flux(const Tensor& tensor, std::initializer_list<const Complex*> changes,
                                  const Wave& moved, Wave& sum) const {
  if (tensor.values.empty()) return;
  const std::size_t n = right_.size();
  ComplexVector change(n * n);
  tensor.partials.add_along(changes, tensor.values, change.data());
  for (std::size_t k = 0; k < n * n; ++k) sum.vector[k / n] -= dot(sum.k, moved.k) * change[k] * moved.vector[k % n];
}

AmplitudeEquations::Wave AmplitudeEquations::product(const Wave& a, const Wave& b) const {
  Wave sum = a.times(b);
  sum.vector.resize(right_.size());
  reaction_second_.partials.add_along({a.vector.data(), b.vector.data()}, reaction_second_.values, sum.vector.data());
  add_flux(movement_first_, {a.vector.data()}, b, sum);
  add_flux(movement_first_, {b.vector.data()}, a, sum);
  return sum;
}

AmplitudeEquations::Wave AmplitudeEquations::product(const Wave& a, const Wave& b, const Wave& c) const {
  Wave sum = a.times(b).times(c);
  sum.vector.resize(right_.size());
  reaction_third_.partials.add_along({a.vector.data(), b.vector.data(), c.vector.data()}, reaction_third_.values,
                                     sum.vector.data());
  add_flux(movement_second_, {b.vector.data(), c.vector.data()}, a, sum);
  add_flux(movement_second_, {a.vector.data(), c.vector.data()}, b, sum);
  add_flux(movement_second_, {a.vector.data(), b.vector.data()}, c, sum);
  return sum;
}

std::vector<AmplitudeEquations::Wave> AmplitudeEquations::first_order(const Planform& planform) const {
  const int harmonic = eigenvalue_.imag() != 0 ? 1 : 0;
  std::vector<Wave> waves;
  const auto add = [&](const Wave& wave) {
    const auto same = std::ranges::find_if(waves, [&](const Wave& one) { return is_same(one, wave); });
    if (same == waves.end()) return waves.push_back(wave);
    std::ranges::transform(same->vector, wave.vector, same->vector.begin(), std::plus<>());
  };
  for (const auto& [k, weight] : planform) {
    ComplexVector vector = right_;
    for (Complex& entry : vector) entry *= weight;
    add({k, harmonic, vector});
    add({{-k[0], -k[1], -k[2]}, -harmonic, conjugate(vector)});
  }
  return waves;
}

/// One wave for each ordered pair: they are not gathered, so that a coefficient's size shows what cancels in it.
std::vector<AmplitudeEquations::Wave> AmplitudeEquations::second_order(const std::vector<Wave>& first) const {
  std::vector<Wave> waves;
  for (const Wave& a : first) {
    for (const Wave& b : first) {
      Wave& wave = waves.emplace_back(product(a, b));
      const double mu = dot(wave.k, wave.k);
      const bool is_resonant = eigenvalue_.imag() == 0 && std::abs(mu - mu_) <= 2 * same_wave_within * mu_;
      const auto deflate = [&] {
        const Complex part = is_resonant ? critical_part(wave) : 0;
        for (std::size_t i = 0; i < right_.size(); ++i) wave.vector[i] -= part * right_[i];
      };
      for (Complex& entry : wave.vector) entry /= 2;
      deflate();
      Dense matrix = matrix_at(mu);
      // Where L is singular, Wielandt's deflation moves the critical eigenvalue away and leaves the others exact.
      for (std::size_t k = 0, n = right_.size(); is_resonant && k < n * n; ++k)
        matrix[k] -= (rate_ > 0 ? rate_ : 1) * (right_[k / n] * left_[k % n]).real();
      wave.vector = resolvent(matrix, Complex(0, wave.harmonic * eigenvalue_.imag()), wave.vector);
      deflate();
    }
  }
  return waves;
}

double AmplitudeEquations::quadratic_terms() const {
  const std::size_t n = right_.size();
  const auto sizes_of = [](auto entries) {
    for (auto& entry : entries) entry = std::abs(entry);
    return entries;
  };
  const ComplexVector mode = sizes_of(right_);
  ComplexVector reactions(n), movement(n * n);
  reaction_second_.partials.add_along({mode.data(), mode.data()}, sizes_of(reaction_second_.values), reactions.data());
  movement_first_.partials.add_along({mode.data()}, sizes_of(movement_first_.values), movement.data());
  for (std::size_t k = 0; k < n * n; ++k) reactions[k / n] += mu_ * movement[k] * mode[k % n];
  return std::inner_product(reactions.begin(), reactions.end(), sizes_of(left_).begin(), Complex()).real();
}

NormalForm AmplitudeEquations::along(const Planform& planform) const {
  const std::vector<Wave> first = first_order(planform), second = second_order(first);
  double power = 0;
  for (const Wave& wave : first) power += std::norm(critical_part(wave));
  NormalForm form{{}, {}, rate_};
  bool has_resonance = false;
  // The part of a forcing that drives the planform itself.
  const auto add = [&](const Wave& forcing, double factor, const Wave& target, FormCoefficient& sum) {
    const Complex weight = std::conj(critical_part(target)) * factor / power;
    sum.value += (weight * critical_part(forcing)).real();
    for (std::size_t i = 0; i < left_.size(); ++i) sum.size += std::abs(weight * left_[i] * forcing.vector[i]);
  };
  for (const Wave& target : first) {
    for (std::size_t pair = 0; pair < second.size(); ++pair) {
      const Wave &a = first[pair / first.size()], &b = first[pair % first.size()];
      if (is_same(second[pair], target)) {
        add(product(a, b), 1.0 / 2, target, form.quadratic);
        has_resonance = true;
      }
      for (const Wave& c : first) {
        if (!is_same(second[pair].times(c), target)) continue;
        add(product(second[pair], c), 1, target, form.cubic);
        add(product(a, b, c), 1.0 / 6, target, form.cubic);
      }
    }
  }
  if (has_resonance) form.quadratic.size = std::max(form.quadratic.size, quadratic_terms());
  form.quadratic.error = rounding_share * form.quadratic.size;
  form.cubic.error = rounding_share * form.cubic.size;
  return form;
}

}  // namespace ecotone
