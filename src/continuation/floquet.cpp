#include "continuation/floquet.hpp"

#include <numeric>

#include "experiment/movement.hpp"
#include "solvers/krylov.hpp"
#include "solvers/resolvent.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

using Vector = std::vector<double>;

/// What the cycle's own error leaves in a multiplier, without and with a grid.
constexpr double well_mixed_noise = 1e-9, line_noise = 1e-7;
/// A step follows a decay of so many e-foldings to 1e-6. An interval is cut into at most so many steps for that, beyond
/// which a decay is only known to be fast.
constexpr double longest_decay = 2, most_pieces = 12;
/// A shift round a ring is also one in time, as for a travelling wave, if their directions differ by less than this.
constexpr double same_shift_within = 0.03;
/// A state whose differences are below this is uniform, and no shift moves it.
constexpr double uniform_within = 1e-6;
/// Movement outweighs the reactions at this multiple of the mu at which they are level.
constexpr double damped_multiple = 4;
/// An eigenvalue of the movement matrix below this share of the largest is that of an immobile species.
constexpr double immobile_share = 1e-10;
/// An invader's growth is measured over so many periods, and is neutral within this in the last.
constexpr int invasion_periods = 30;
constexpr double neutral_invasion_within = 1e-3;

/// Returns the length that it had.
double normalise(std::span<double> vector) {
  const double length = std::sqrt(dot(vector, vector));
  for (double& entry : vector) entry /= length > 0 ? length : 1;
  return length;
}

void take_out(const Vector& direction, std::span<double> vector) {
  const double part = dot(direction, vector);
  for (std::size_t i = 0; i < vector.size(); ++i) vector[i] -= part * direction[i];
}

Spectrum logarithms_of(Spectrum multipliers, double log_scale) {
  for (auto& one : multipliers) one = std::log(one + (one == 0.0 ? std::numeric_limits<double>::min() : 0)) + log_scale;
  for (auto& one : multipliers) one.imag(std::abs(one.imag()));
  sort_rightmost_first(multipliers);
  return multipliers;
}

Dense dense(const SparseMatrix& entries, std::size_t order) {
  Dense matrix(order * order);
  for (const auto& [row, column, value] : entries) matrix[row * order + column] += value;
  return matrix;
}

/// Orthonormal: the shift in time, and that round a ring which is the same everywhere.
std::vector<Vector> neutral_directions(const LinearisedOrbit& linearised) {
  const Orbit& orbit = linearised.orbit();
  std::vector<Vector> directions{orbit.slope(orbit.intervals() - 1, orbit.scheme->stages)};
  normalise(directions[0]);
  const Specification& specification = linearised.equations().specification();
  const bool is_even = specification.has_uniform_states() && !specification.domain.inside &&
                       std::ranges::all_of(specification.species, [](const Species& one) {
                         return (one.transport.is_immobile() || one.transport.is_periodic(0)) &&
                                (variables_of(one.transport.formulas()) & variable::space) == 0;
                       });
  if (!is_even || !specification.domain.periodic[0]) return directions;
  const auto state = orbit.stage(0, 0);
  const std::size_t n = specification.species.size(), size = orbit.size;
  const auto across = [&](std::size_t i, std::size_t cells) {
    return state[(i + cells * n) % size] - state[(i + cells * (size - n)) % size];
  };
  Vector gradient(size);
  for (std::size_t i = 0; i < size; ++i) gradient[i] = 45 * across(i, 1) - 9 * across(i, 2) + across(i, 3);  // order 6
  if (normalise(gradient) < uniform_within * std::sqrt(static_cast<double>(size))) return directions;
  take_out(directions[0], gradient);
  if (normalise(gradient) > same_shift_within) directions.push_back(gradient);
  return directions;
}

/// The other multipliers are those of the map on what is left beside the neutral directions. That holds at a fold too,
/// where two multipliers at 1 would split by the root of any error.
Floquet line_floquet(const LinearisedOrbit& linearised) {
  const std::vector<Vector> neutral = neutral_directions(linearised);
  const auto map = [&](std::span<const double> from, std::span<double> to) {
    std::ranges::copy(from, to.begin());
    for (const Vector& direction : neutral) take_out(direction, to);
    linearised.carry(to);
    for (const Vector& direction : neutral) take_out(direction, to);
  };
  const bool is_ring = linearised.equations().specification().domain.periodic[0];  // where waves run either way
  const OuterEigenvalues outer = outer_eigenvalues(map, linearised.orbit().size, is_ring ? 2 : 1);
  if (outer.values.empty()) fail(Status::numerical_failure, "the Floquet multipliers are not finite");
  double misfit = 0;
  for (const Vector& direction : neutral) {
    Vector image = direction;
    linearised.carry(image);
    std::ranges::transform(image, direction, image.begin(), std::minus<>());
    misfit += normalise(image) / std::max(std::abs(outer.values[0]), 1.0);
  }
  return {logarithms_of(outer.values, 0), line_noise + outer.error + misfit};
}

/// By Liouville's formula, which holds however stiff the cycle is.
Floquet planar_floquet(const LinearisedOrbit& linearised) {
  const Orbit& orbit = linearised.orbit();
  const CycleEquations& equations = linearised.equations();
  double logarithm = 0, size = 1;
  for (std::size_t k = 0; k < orbit.nodes(); ++k) {
    const Dense jacobian = dense(equations.jacobian(orbit.node(k), equations.rates(orbit.node(k))), 2);
    const double term = orbit.weight_of(k) * orbit.period() * (jacobian[0] + jacobian[3]);
    logarithm += term;
    size += std::abs(term);
  }
  return {{logarithm}, well_mixed_noise * size};
}

}  // namespace

UniformDisturbances::UniformDisturbances(const LinearisedOrbit& linearised, bool with_movement)
    : scheme_(*linearised.orbit().scheme), places_(linearised.orbit().size) {
  const Orbit& orbit = linearised.orbit();
  const CycleEquations& equations = linearised.equations();
  const std::size_t n = orbit.size;
  std::iota(places_.begin(), places_.end(), 0);
  const Program movement(with_movement ? movement_matrix(equations.specification()) : Expressions());
  const auto jacobian_at = [&](std::span<const double> y) { return equations.jacobian(y, equations.rates(y)); };
  const auto movement_at = [&](std::span<const double> y) {
    const Chart& chart = equations.chart();
    const Vector w = chart.densities(y);
    SparseMatrix entries;
    for (std::size_t k = 0; const double value : movement.evaluate(w)) {
      const std::size_t row = k / n, column = k++ % n;
      if (value != 0)
        entries.push_back({row, column, value * chart.stretch(column, w[column]) / chart.stretch(row, w[row])});
    }
    return entries;
  };
  for (std::size_t k = 0; k < orbit.intervals(); ++k) {
    const auto middle = orbit.stage(k, (scheme_.stages + 1) / 2);
    const Dense jacobian = dense(jacobian_at(middle), n);
    if (with_movement) note_scales(jacobian, dense(movement_at(middle), n));
    const double duration = orbit.length(k) * orbit.period();
    const double pieces =
        std::clamp(std::ceil(duration * spectral_radius(eigenvalues(jacobian)) / longest_decay), 1.0, most_pieces);
    for (int piece = 0; piece < pieces; ++piece) {
      Step& step = steps_.emplace_back(Step{duration / pieces, {}, {}, {}});
      for (std::size_t i = 1; i <= scheme_.stages; ++i) {
        const Vector y = orbit.at(orbit.mesh[k] + orbit.length(k) * (piece + scheme_.nodes[i]) / pieces);
        step.jacobians.push_back(jacobian_at(y));
        step.movements.push_back(movement_at(y));
      }
    }
    steps_.back().direction = orbit.slope(k, scheme_.stages);
  }
}

void UniformDisturbances::note_scales(const Dense& jacobian, const Dense& movement) {
  const std::size_t n = places_.size();
  const Spectrum diffusivities = eigenvalues(movement);
  double least = HUGE_VAL, rate = spectral_radius(eigenvalues(jacobian));
  for (std::size_t i = 0; i < n; ++i) {
    const bool moves = std::abs(diffusivities[i]) > immobile_share * spectral_radius(diffusivities);
    has_immobile_ = has_immobile_ || !moves;
    if (moves) least = std::min(least, std::abs(diffusivities[i]));
    rate = std::max(rate, std::abs(jacobian[i * n + i]));
  }
  double level = rate / least;
  // Taxis lets shorter ripples grow: up to the roots of det(J - mu D).
  if (const auto resistance = has_immobile_ ? std::nullopt : inverse(movement)) {
    level = std::max(level, spectral_radius(eigenvalues(matrix_product(*resistance, jacobian))));
  }
  damped_mu_ = std::max(damped_mu_, damped_multiple * level);
}

/// Taking the shift out after every step keeps the other multipliers accurate however small they are.
Spectrum UniformDisturbances::logarithms(double mu) const {
  const std::size_t n = places_.size();
  Dense images(n * n);  // of the unit vectors, a row each, which is the transposed map
  for (std::size_t i = 0; i < n; ++i) images[i * n + i] = 1;
  const auto image = [&](std::size_t i) { return std::span(images).subspan(i * n, n); };
  const auto take_out_of_images = [&](Vector direction) {
    normalise(direction);
    for (std::size_t i = 0; i < n; ++i) take_out(direction, image(i));
  };
  Vector carried = steps_.back().direction;
  if (mu == 0) take_out_of_images(carried);
  double log_scale = 0, misfit = 0;
  LinearStep solver;
  std::vector<SparseMatrix> matrices;
  for (const Step& step : steps_) {
    matrices = step.jacobians;
    for (std::size_t i = 0; i < matrices.size() && mu > 0; ++i) {
      for (const auto& [row, column, value] : step.movements[i]) matrices[i].push_back({row, column, -mu * value});
    }
    if (!solver.factorise(scheme_, step.duration, matrices, places_))
      fail(Status::numerical_failure, "the Floquet multipliers are not finite");
    for (std::size_t i = 0; i < n; ++i) solver.advance(image(i));
    if (mu == 0) {
      solver.advance(carried);
      take_out_of_images(carried);
    }
    if (mu == 0 && !step.direction.empty()) {  // the carried velocity would drift off an unstable cycle's own
      take_out_of_images(step.direction);
      std::ranges::transform(carried, step.direction, carried.begin(), std::minus<>());
      misfit += normalise(carried) / std::sqrt(dot(step.direction, step.direction));
      carried = step.direction;
    }
    log_scale += std::log(std::max(normalise(images), std::numeric_limits<double>::min()));
  }
  if (mu == 0) misfit_ = misfit;
  if (!is_finite(images)) fail(Status::numerical_failure, "the Floquet multipliers are not finite");
  return logarithms_of(eigenvalues(images), log_scale);
}

Floquet floquet_of(const LinearisedOrbit& linearised) {
  if (linearised.equations().line() != nullptr) return line_floquet(linearised);
  if (linearised.orbit().size == 2) return planar_floquet(linearised);
  const UniformDisturbances disturbances(linearised, false);
  Spectrum logarithms = disturbances.logarithms(0);
  logarithms.pop_back();
  return {logarithms, well_mixed_noise + disturbances.misfit()};
}

bool has_neutral_invader(const LinearisedOrbit& linearised) {
  const Chart& chart = linearised.equations().chart();
  for (std::size_t s = 0; s < chart.species(); ++s) {
    if (!chart.is_absent(s)) continue;
    Vector invader(linearised.orbit().size, 1);
    double growth = 0;
    for (int period = 0; period <= invasion_periods; ++period) {
      if (period > 0) linearised.carry(invader);
      for (std::size_t i = 0; i < invader.size(); ++i) invader[i] *= i % chart.species() == s ? 1 : 0;
      growth = normalise(invader);
    }
    if (std::abs(growth - 1) < neutral_invasion_within) return true;
  }
  return false;
}

}  // namespace ecotone
