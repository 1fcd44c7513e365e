#include "continuation/corrector.hpp"

#include "continuation/motions.hpp"
#include "continuation/symmetries.hpp"
#include "solvers/local_spectra.hpp"
#include "solvers/rightmost_modes.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

// Changes are in the metric's units.
constexpr double tolerance = 1e-11, tangent_tolerance = 1e-8;
/// Near a branch point rounding is amplified, and changes below this that no longer shrink are all that.
constexpr double rounding_floor = 1e-7;
/// A change this large has left the branch.
constexpr double wild_change = 1;
/// A factorisation is renewed when changes shrink by less than this.
constexpr double slow_ratio = 0.2;
constexpr int most_iterations = 20, most_factorisations = 6, most_refinements = 6;
/// Shares of the reactions' and the transport's rates that keep the matrix regular at a fold, and for a neutral motion.
constexpr double reaction_shift = 1e-11, transport_shift = 1e-15;
/// A density this little below zero is rounding, which a square root would not forgive.
constexpr double negative_rounding = 1e-13;
/// A drift, over the pattern's amplitude and the reactions' rates, that a grid's pinning does not explain.
constexpr double least_drift = 2e-3;

/// In a wide habitat a front or a spot can shift almost freely, and rounding would shift it far. A symmetry rules that
/// out.
State kept_symmetric(const SteadyEquations& equations, State state) {
  return equations.mirrors.empty() ? std::move(state)
                                   : equations.context->symmetries->symmetrised(state, equations.mirrors);
}

/// The bordered matrix [J, dF/dp, G; N], factorised at one state and solved by block elimination. The columns of G are
/// the neutral motions, whose speeds join the unknowns, and the rows of N are normals that hold the solution in place.
class Bordered {
 public:
  Bordered(const SteadyEquations& equations, std::shared_ptr<const Slice> slice, const State& state,
           const Metric& metric, const std::vector<State>& neutral)
      : equations_(equations),
        slice_(std::move(slice)),
        metric_(metric),
        neutral_(neutral),
        is_one_cell_(state.is_one_cell) {
    const System& system = slice_->system.value();
    const Jacobian jacobian = system.jacobian(0, system.pack(state.densities));
    const double radius = local_spectra(jacobian.blocks, system.team()).radius;
    rate_scale = std::isfinite(radius) ? radius : 0;
    std::vector<double> units;
    for (const int s : system.members()) units.push_back(metric.units[s]);
    const double shift = reaction_shift * rate_scale + transport_shift * jacobian.transport_radius;
    solver_.emplace(system, jacobian, shift > 0 ? shift : reaction_shift, units);
    for (const State& direction : neutral) columns_.push_back(response(direction));
  }

  /// Frees the key, which the normal then holds.
  void set_border(const State& key_derivative, const State& normal) {
    columns_.resize(neutral_.size());
    columns_.push_back(response(key_derivative));
    columns_.back().value = 1;
    normal_ = &normal;
  }

  /// The change that cancels a residual and is orthogonal to every normal. It adds to the speeds.
  [[nodiscard]] State change(const State& residual, std::vector<double>& speeds, double along_normal = 0) const {
    State result = response(residual);
    const std::size_t n = columns_.size();
    if (n == 0) return result;
    Dense matrix;
    std::vector<double> load;
    for (std::size_t row = 0; row < n; ++row) {
      const State& normal = row < neutral_.size() ? neutral_[row] : *normal_;
      for (const State& column : columns_) matrix.push_back(metric_.dot(normal, column));
      load.push_back((row < neutral_.size() ? 0 : along_normal) - metric_.dot(normal, result));
    }
    const std::optional<Dense> inverted = inverse(matrix);
    if (!inverted) fail(Status::numerical_failure, "the equations are singular");
    for (std::size_t column = 0; column < n; ++column) {
      double amount = 0;
      for (std::size_t row = 0; row < n; ++row) amount += (*inverted)[column * n + row] * load[row];
      result.add(amount, columns_[column]);
      if (column < speeds.size()) speeds[column] += amount;
    }
    return result;
  }

  [[nodiscard]] const Slice& slice() const { return *slice_; }
  double rate_scale = 0;

 private:
  /// -J^-1 load.
  [[nodiscard]] State response(const State& load) const {
    std::vector<double> vector = slice_->to_vector(load.densities);
    solver_.value().solve(vector);
    return kept_symmetric(equations_, {slice_->from_vector(vector), 0, is_one_cell_});
  }

  const SteadyEquations& equations_;
  std::shared_ptr<const Slice> slice_;
  const Metric& metric_;
  const std::vector<State>& neutral_;
  bool is_one_cell_;
  std::optional<ShiftedInverse> solver_;
  std::vector<State> columns_;
  const State* normal_ = nullptr;
};

class Newton {
 public:
  Newton(const SteadyEquations& equations, State guess, const State& direction, const Metric& metric, bool holds_value)
      : equations_(equations),
        state_(kept_symmetric(equations, std::move(guess))),
        direction_(direction),
        metric_(metric),
        holds_value_(holds_value) {}

  CurvePoint solve() {
    move_slice();
    if (slice_->system) {
      constexpr double free_share = 0.3;  // a mirror keeps a motion whole, or rules it out
      for (const State& motion : neutral_directions(equations_.motions, *slice_, state_, metric_)) {
        const State kept = kept_symmetric(equations_, motion);
        if (metric_.norm(kept) > free_share) metric_.extend(neutral_, kept, free_share);
      }
      speeds_.resize(neutral_.size());
      iterate();
    }
    CurvePoint point;
    point.metric = slice_->metric_at(state_);
    point.tangent = point.metric.normalised(slice_->system ? tangent() : along_key(state_).scale(direction_.value));
    const double amplitude = speeds_.empty() ? 0 : metric_.norm(metric_.unevenness(state_));
    point.travels = std::ranges::any_of(speeds_, [&](double speed) {
      return std::abs(speed) >
             least_drift * matrix_.value().rate_scale * amplitude + rounding_floor * matrix_->rate_scale;
    });
    point.state = std::move(state_);
    point.slice = slice_;
    return point;
  }

 private:
  /// Where the key moves a rim, a cell that joins starts from the mean.
  void move_slice() {
    if (slice_ && slice_->value == state_.value) return;
    slice_ = std::make_shared<const Slice>(equations_, state_.value);
    for (const int s : equations_.members) {
      const auto densities = state_.densities[s];
      const double mean = metric_.mean(densities);
      for (std::size_t i = 0; i < densities.size(); ++i) {
        if ((*slice_->zones[s])[i] == 0) densities[i] = 0;
        if ((*slice_->zones[s])[i] > 0 && (*metric_.zones[s])[i] == 0 && densities[i] == 0) densities[i] = mean;
      }
    }
  }

  void factorise() {
    if (++factorisations_ > most_factorisations) fail(Status::numerical_failure, "Newton's method does not converge");
    matrix_.emplace(equations_, slice_, state_, metric_, neutral_);
    if (!holds_value_) matrix_->set_border(slice_->key_derivative(state_), direction_);
  }

  [[nodiscard]] State with_drift(State residual, const std::vector<double>& speeds) const {
    for (std::size_t k = 0; k < speeds.size(); ++k) residual.add(speeds[k], neutral_[k]);
    return residual;
  }

  void iterate() {
    double last = HUGE_VAL;
    bool is_stale = true;
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      move_slice();

      for (const int s : equations_.members) {
        for (double& density : state_.densities[s])
          density = density < 0 && density > -negative_rounding * metric_.units[s] ? 0 : density;
      }
      const State residual = with_drift(slice_->residual(state_), speeds_);
      if (slice_->problem.team().any(!is_finite(residual.densities.all())))
        fail(Status::numerical_failure, "the rates are not finite");
      if (is_stale || matrix_.value().slice().outline != slice_->outline) factorise();
      State change = matrix_.value().change(residual, speeds_);
      Metric here = metric_;
      here.zones = slice_->zones;
      const double size = here.norm(change);
      if (!(size < wild_change)) break;
      if (size < tolerance || (size < rounding_floor && size > slow_ratio * last)) {
        if (change.value == 0) state_.add(1, change);
        return;
      }
      state_.add(1, change);
      is_stale = size > slow_ratio * last;
      last = size;
    }
    fail(Status::numerical_failure, "Newton's method does not converge");
  }

  /// J t + dF/dp t_p = 0. The factorisation is of a nearby state, so its answer is refined. If that does not settle, as
  /// across a corner of the reactions, the matrix is factorised here.
  State tangent(bool is_fresh = false) {
    constexpr double settled_within = 1e-3;
    const System& system = slice_->system.value();
    const State key_derivative = slice_->key_derivative(state_);
    const Jacobian jacobian = system.jacobian(0, system.pack(state_.densities));
    Bordered& matrix = matrix_.value();
    matrix.set_border(key_derivative, direction_);
    std::vector<double> speeds(neutral_.size()), product = system.make_vector();
    State result = matrix.change(along_key(state_).scale(0), speeds, 1);
    double last = HUGE_VAL;
    for (int refinement = 0; refinement < most_refinements; ++refinement) {
      system.linearisation().apply(jacobian, slice_->to_vector(result.densities), product);
      const State defect = sum({slice_->from_vector(product), 0, state_.is_one_cell}, result.value, key_derivative);
      const State change = matrix.change(with_drift(defect, speeds), speeds);
      const double size = metric_.norm(change) / metric_.norm(result);
      if (!(size < last)) break;
      result.add(1, change);
      const double foreseen = size * std::min(size / std::min(last, 1.0), 1.0);
      last = size;
      if (foreseen < tangent_tolerance) break;
    }
    if (last > settled_within && !is_fresh) {
      matrix_.emplace(equations_, slice_, state_, metric_, neutral_);
      return tangent(true);
    }
    if (!std::isfinite(metric_.norm(result))) fail(Status::numerical_failure, "the equations are singular");
    return result;
  }

  const SteadyEquations& equations_;
  State state_;
  const State& direction_;
  const Metric& metric_;
  bool holds_value_;
  std::shared_ptr<const Slice> slice_;
  std::vector<State> neutral_;
  std::vector<double> speeds_;
  std::optional<Bordered> matrix_;
  int factorisations_ = 0;
};

}  // namespace

std::optional<CurvePoint> Corrector::across(const State& guess, const State& direction, const Metric& metric) {
  return solve(guess, direction, metric, false);
}

std::optional<CurvePoint> Corrector::near(const State& guess, const State& direction, const Metric& metric) {
  constexpr double least_cosine = 0.4;  // between the direction and the key's axis
  return solve(guess, direction, metric,
               std::abs(direction.value) > least_cosine * metric.value_unit * metric.norm(direction));
}

std::optional<CurvePoint> Corrector::at_value(const State& guess, const State& direction, const Metric& metric) {
  return solve(guess, direction, metric, true);
}

std::optional<CurvePoint> Corrector::solve(const State& guess, const State& direction, const Metric& metric,
                                           bool holds_value) {
  try {
    return Newton(equations_, guess, direction, metric, holds_value).solve();
  } catch (const Error& error) {  // an iterate may also lie where the experiment is not valid
    if (error.status() != Status::numerical_failure && error.status() != Status::bad_input) throw;
    failure_ = error.what();
    return {};
  }
}

}  // namespace ecotone
