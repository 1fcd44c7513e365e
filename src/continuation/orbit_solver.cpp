#include "continuation/orbit_solver.hpp"

#include <numeric>

#include "solvers/krylov.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

struct Accuracy {
  double defect;           ///< of the mesh
  double last_correction;  ///< of Newton's method, which leaves about its square
  double longest_step;     ///< in e-foldings or radians of a disturbance
};
constexpr Accuracy well_mixed_accuracy{2e-6, 1e-6, 2}, line_accuracy{1e-4, 2e-5, 1.5};

const Accuracy& accuracy_for(bool is_line) { return is_line ? line_accuracy : well_mixed_accuracy; }

/// A mesh serves until its defects, or its steps, are so many times what it aims at.
constexpr double defect_slack = 30, step_slack = 1.6;
/// The most intervals, and the most entries of their matrices, which take 8 bytes each.
constexpr double most_intervals = 3000, most_entries = 1.5e8;
constexpr int most_iterations = 9;
/// A correction beyond this, in logarithms or shares, has left the branch.
constexpr double wildest_correction = 3;
/// GMRES lowers a residual by the first share, but not below rounding. A solve has failed if it leaves the last share.
constexpr double linear_tolerance = 1e-7, rounding_residual = 1e-13, stalled_share = 1e-3;
/// A stretch of shooting ends once a disturbance has grown so much, which is what its rounding is multiplied by.
constexpr double most_growth = 1e3, fresh_share = 0.01;
/// The derivative by the key is a difference over this share of it. It counts as at least the second share of its
/// range.
constexpr double difference_share = 1e-7, least_key_share = 1e-3;
/// The cells of a line in which the reactions' rates are looked at.
constexpr std::size_t sampled_cells = 24;

double length_of(std::span<const double> vector) { return std::sqrt(dot(vector, vector)); }

/// How fast a smooth disturbance can grow or turn. Summing a row over the cells takes out the transport.
double fastest_rate(const SparseMatrix& jacobian, std::size_t n, std::size_t size) {
  const std::size_t cells = size / n, stride = (cells + sampled_cells - 1) / sampled_cells;
  std::vector<Dense> blocks((cells + stride - 1) / stride, Dense(n * n));
  for (const auto& [row, column, value] : jacobian) {
    if (row / n % stride == stride / 2) blocks[row / n / stride][row % n * n + column % n] += value;
  }
  double fastest = 0;
  for (const Dense& block : blocks) {
    for (const auto& rate : eigenvalues(block))
      fastest = std::max({fastest, rate.real(), rate.imag() + std::min(rate.real(), 0.0)});
  }
  return fastest;
}

}  // namespace

bool LinearStep::factorise(const Radau& scheme, double duration, std::span<const SparseMatrix> jacobians,
                           std::span<const std::size_t> places) {
  scheme_ = &scheme;
  places_ = places;
  const std::size_t stages = scheme.stages;
  std::size_t reach = stages - 1;
  for (const SparseMatrix& jacobian : jacobians) {
    for (const auto& [row, column, value] : jacobian)
      reach = std::max(reach, stages * (std::max(places[row], places[column]) - std::min(places[row], places[column])));
  }
  matrix_.reset(stages * places.size(), reach);
  work_.resize(stages * places.size());
  for (std::size_t i = 0; i < stages; ++i) {
    for (std::size_t first = 0; first < work_.size(); first += stages) {
      for (std::size_t j = 0; j < stages; ++j) matrix_(first + i, first + j) += scheme.slope(i + 1, j + 1);
    }
    for (const auto& [row, column, value] : jacobians[i])
      matrix_(places[row] * stages + i, places[column] * stages + i) -= duration * value;
  }
  return matrix_.factorise();
}

void LinearStep::solve_in_place(std::span<const double> start) const {
  const std::size_t stages = scheme_->stages;
  for (std::size_t i = 0; i < stages; ++i) {
    const double slope = scheme_->slope(i + 1, 0);
    for (std::size_t k = 0; k < start.size(); ++k) work_[places_[k] * stages + i] -= slope * start[k];
  }
  matrix_.solve(work_);
}

void LinearStep::solve(std::span<const double> start, std::span<double> stages) const {
  const std::size_t count = scheme_->stages, size = start.size();
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t k = 0; k < size; ++k) work_[places_[k] * count + i] = stages[i * size + k];
  }
  solve_in_place(start);
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t k = 0; k < size; ++k) stages[i * size + k] = work_[places_[k] * count + i];
  }
}

void LinearStep::advance(std::span<double> state) const {
  std::ranges::fill(work_, 0);
  solve_in_place(state);
  for (std::size_t k = 0; k < state.size(); ++k) state[k] = work_[(places_[k] + 1) * scheme_->stages - 1];
}

LinearisedOrbit::LinearisedOrbit(const CycleFamily& family, Orbit orbit, bool varies_key)
    : orbit_(std::move(orbit)),
      equations_(family, orbit_.value),
      places_(equations_.places(orbit_.size)),
      steps_(orbit_.intervals()),
      by_key_(orbit_.values.size()) {
  const std::size_t stages = orbit_.scheme->stages;
  std::vector<SparseMatrix> jacobians(stages);
  for (std::size_t k = 0; k < orbit_.intervals(); ++k) {
    const double duration = orbit_.length(k) * orbit_.period();
    for (std::size_t i = 1; i <= stages; ++i) {
      const std::vector<double> rates = equations_.rates(orbit_.stage(k, i)), slope = orbit_.slope(k, i);
      if (!is_finite(rates)) fail(Status::numerical_failure, "the rates are not finite");
      jacobians[i - 1] = equations_.jacobian(orbit_.stage(k, i), rates);
      for (std::size_t j = 0; j < orbit_.size; ++j) {
        by_period_.push_back(duration * rates[j]);
        residuals_.push_back(by_period_.back() - orbit_.length(k) * slope[j]);
      }
    }
    if (!steps_[k].factorise(*orbit_.scheme, duration, jacobians, places_))
      fail(Status::numerical_failure, "the collocation equations are singular");
  }
  if (varies_key) differentiate_by_key(family);
  choose_shooting_times();
}

void LinearisedOrbit::differentiate_by_key(const CycleFamily& family) {
  const double range = family.high - family.low, value = orbit_.value;
  key_step_ = std::max(std::abs(value), family.low * family.high > 0 ? 0 : least_key_share * range);
  const double nearby = value + (value < family.low + range / 2 ? 1 : -1) * difference_share * key_step_;
  const CycleEquations other(family, nearby);
  for (std::size_t k = 0; k < orbit_.nodes(); ++k) {
    const std::vector<double> rates = other.rates(orbit_.node(k));
    const double duration = orbit_.length(k / orbit_.scheme->stages) * orbit_.period();
    for (std::size_t i = 0, at = k * orbit_.size; i < orbit_.size; ++i, ++at)
      by_key_[at] = (duration * rates[i] - by_period_[at]) * key_step_ / (nearby - value);
  }
  if (!is_finite(by_key_)) fail(Status::numerical_failure, "the rates are not finite");
}

void LinearisedOrbit::choose_shooting_times() {
  std::vector<double> noise(orbit_.size);
  for (std::size_t i = 0; i < noise.size(); ++i) noise[i] = std::exp(std::sin(std::pow(static_cast<double>(i), 2)));
  std::vector<double> probe = noise;
  const double loudness = length_of(noise);
  double growth = 1;  // since the disturbance was least
  for (std::size_t k = 0; k < steps_.size(); ++k) {
    // Fresh noise brings back the directions that a fast decay has wiped out, and that may grow next.
    const double before = length_of(probe);
    for (std::size_t i = 0; i < probe.size(); ++i) probe[i] = probe[i] / before + fresh_share * noise[i] / loudness;
    steps_[k].advance(probe);
    equations_.chart().clear_empty(probe);
    growth = std::max(growth * length_of(probe), 1.0);
    if (growth < most_growth && k + 1 < steps_.size()) continue;
    shooting_ends_.push_back(k + 1);
    growth = 1;
  }
}

void LinearisedOrbit::carry(std::span<double> disturbance) const {
  for (const LinearStep& step : steps_) step.advance(disturbance);
}

const std::vector<double>& LinearisedOrbit::least_densities() const {
  if (!least_densities_.empty()) return least_densities_;
  const double longest = accuracy_for(equations_.line() != nullptr).longest_step;
  std::vector<double> densities(orbit_.intervals());
  for (std::size_t k = 0; k < densities.size(); ++k) {
    const auto state = orbit_.stage(k, 0);
    const double rate =
        fastest_rate(equations_.jacobian(state, equations_.rates(state)), equations_.chart().species(), orbit_.size);
    for (const std::size_t side : {k, (k + densities.size() - 1) % densities.size()})
      densities[side] = std::max(densities[side], orbit_.period() * rate / longest);
  }
  return least_densities_ = densities;
}

/// The unknowns are the state at the start of each stretch, and then the changes of the period and of the key. Those
/// two, and their equations, are scaled to count as much as a whole state.
class LinearisedOrbit::Shooting {
 public:
  Shooting(const LinearisedOrbit& linearised, const Plane& plane)
      : linearised_(linearised),
        plane_(plane),
        size_(linearised.orbit_.size),
        states_(size_ * linearised.shooting_ends_.size()),
        weight_(std::sqrt(static_cast<double>(size_))),
        velocity_(linearised.orbit_.velocity()),
        change_(velocity_),
        borders_(linearised.shooting_ends_.size()) {
    velocity_ = velocity_.times(1 / plane.metric.norm(velocity_));
  }

  Orbit solve(double residual_share, double offset) {
    std::vector<double> right(states_ + 2), misfits(states_ + 2);
    sweep(misfits, -residual_share, right);
    right.back() += weight_ * offset;
    const auto product = [this](std::span<const double> from, std::span<double> to) { sweep(from, 0, to); };
    sweep(linearised_.equations_.line() != nullptr
              ? solve_by_gmres(product, right, linear_tolerance, rounding_residual * weight_)
              : solve_directly(right),
          residual_share, misfits);
    misfits.back() -= weight_ * offset;
    if (!(length_of(misfits) <= stalled_share * length_of(right) + most_growth * rounding_residual * weight_))
      fail(Status::numerical_failure, "the linearised equations are singular");
    if (plane_.normal == nullptr) change_.value = 0;
    return change_;
  }

 private:
  /// Leaves the change of the whole orbit that follows from the unknowns and from a share of the residuals.
  void sweep(std::span<const double> unknowns, double share, std::span<double> misfits) {
    const LinearisedOrbit& at = linearised_;
    const std::size_t stages = change_.scheme->stages, block = size_ * stages;
    const double key_change = unknowns[states_ + 1] / weight_;
    change_.log_period = unknowns[states_] / weight_;
    change_.value = key_change * at.key_step_;
    for (std::size_t i = 0; i < change_.values.size(); ++i)
      change_.values[i] = share * at.residuals_[i] + change_.log_period * at.by_period_[i] + key_change * at.by_key_[i];
    const Orbit* normal = plane_.normal;
    misfits[states_] = 0;
    misfits[states_ + 1] = weight_ * (normal != nullptr ? plane_.metric.over_numbers(change_, *normal) : key_change);
    for (std::size_t stretch = 0, k = 0; stretch < borders_.size(); ++stretch) {
      const std::size_t first = k * stages;
      std::span<const double> start = unknowns.subspan(stretch * size_, size_);
      for (; k < at.shooting_ends_[stretch]; ++k) {
        const std::span<double> values = std::span(change_.values).subspan(k * block, block);
        at.steps_[k].solve(start, values);
        at.equations_.chart().clear_empty(values);  // rounding would invade
        start = values.last(size_);
      }
      for (std::size_t i = 0, next = (stretch + 1) * size_ % states_; i < size_; ++i)
        misfits[next + i] = unknowns[next + i] - start[i];
      const auto along = [&](const Orbit& other) {
        return weight_ * plane_.metric.over_nodes(change_, other, first, k * stages);
      };
      borders_[stretch] = {along(velocity_), normal != nullptr ? along(*normal) : 0};
      misfits[states_] += borders_[stretch][0];
      misfits[states_ + 1] += borders_[stretch][1];
    }
  }

  /// For a few species. One sweep gives a column of every stretch, since none depends on another.
  std::vector<double> solve_directly(std::vector<double> right) {
    BandMatrix matrix;
    matrix.reset(right.size(), right.size());
    std::vector<double> unknowns(right.size()), misfits(right.size());
    for (std::size_t j = 0; j < size_; ++j) {
      for (std::size_t i = 0; i < states_; ++i) unknowns[i] = i % size_ == j ? 1 : 0;
      sweep(unknowns, 0, misfits);
      for (std::size_t stretch = 0, column = j; stretch < borders_.size(); ++stretch, column += size_) {
        matrix(column, column) += 1;
        const auto end = change_.stage(linearised_.shooting_ends_[stretch], 0);
        for (std::size_t i = 0; i < size_; ++i) matrix((stretch + 1) * size_ % states_ + i, column) -= end[i];
        matrix(states_, column) = borders_[stretch][0];
        matrix(states_ + 1, column) = borders_[stretch][1];
      }
    }
    for (std::size_t column = states_; column < right.size(); ++column) {
      for (std::size_t i = 0; i < right.size(); ++i) unknowns[i] = i == column ? 1 : 0;
      sweep(unknowns, 0, misfits);
      for (std::size_t i = 0; i < right.size(); ++i) matrix(i, column) = misfits[i];
    }
    if (!matrix.factorise()) fail(Status::numerical_failure, "the linearised equations are singular");
    matrix.solve(right);
    return right;
  }

  const LinearisedOrbit& linearised_;
  const Plane& plane_;
  std::size_t size_, states_;
  double weight_;
  Orbit velocity_, change_;
  std::vector<std::array<double, 2>> borders_;  ///< each stretch's part in the last two equations
};

Orbit LinearisedOrbit::correction(const Plane& plane) const { return Shooting(*this, plane).solve(1, 0); }

Orbit LinearisedOrbit::tangent(const Plane& plane) const {
  const Orbit direction = Shooting(*this, plane).solve(0, 1);
  return direction.times(1 / plane.metric.norm(direction));
}

Correction correct(const CycleFamily& family, Orbit guess, const Plane& plane) {
  double last = wildest_correction;
  for (int iteration = 1; iteration <= most_iterations; ++iteration) {
    const Orbit change = LinearisedOrbit(family, guess, plane.normal != nullptr).correction(plane);
    const double size = plane.metric.largest(change);
    if (size > (iteration == 2 ? wildest_correction : last)) break;  // the first may be short by chance
    guess = guess.plus(1, change);
    // Near a Hopf point the equations are as weak as the swing is small.
    const double scale = std::min(plane.metric.largest(guess.swing()), 1.0);
    if (size <= accuracy_for(family.cells > 0).last_correction * std::sqrt(scale)) return {std::move(guess), iteration};
    last = size;
  }
  fail(Status::numerical_failure, "Newton's method does not converge");
}

std::vector<double> mesh_for(const LinearisedOrbit& linearised, const OrbitMetric& metric) {
  const Orbit& orbit = linearised.orbit();
  const std::vector<double>& densities = linearised.least_densities();
  const auto stages = static_cast<double>(orbit.scheme->stages);
  const double entries =
      8 * stages * stages * static_cast<double>(orbit.size * linearised.equations().chart().species());
  const double most = std::min(most_intervals, most_entries / entries);
  double least = 0;
  for (std::size_t k = 0; k < densities.size(); ++k) least += densities[k] * orbit.length(k);
  if (least <= most) {
    std::vector<double> mesh =
        adapted_mesh(orbit, metric, accuracy_for(linearised.equations().line() != nullptr).defect, densities);
    if (static_cast<double>(mesh.size()) <= most) return mesh;
  }
  fail(Status::numerical_failure, "the cycle needs more than {:.0f} intervals of time", most);
}

bool is_resolved(const LinearisedOrbit& linearised, const OrbitMetric& metric) {
  const Orbit& orbit = linearised.orbit();
  const std::vector<double>& densities = linearised.least_densities();
  for (std::size_t k = 0; k < densities.size(); ++k) {
    if (densities[k] * orbit.length(k) > step_slack) return false;
  }
  return std::ranges::max(defects(orbit, metric)) <=
         defect_slack * accuracy_for(linearised.equations().line() != nullptr).defect;
}

}  // namespace ecotone
