#include "continuation/state.hpp"

namespace ecotone {

State& State::add(double factor, const State& other) {
  const auto own = densities.all();
  const auto added = other.densities.all();
  for (std::size_t i = 0; i < own.size(); ++i) own[i] += factor * added[i];
  value += factor * other.value;
  return *this;
}

State& State::scale(double factor) {
  for (double& density : densities.all()) density *= factor;
  value *= factor;
  return *this;
}

State sum(State state, double factor, const State& other) {
  state.add(factor, other);
  return state;
}

State along_key(const State& like) { return {{like.densities.species(), like.densities.cells()}, 1, like.is_one_cell}; }

Metric Metric::shared_with(const Metric& other) const {
  Metric shared = *this;
  for (std::size_t s = 0; s < zones.size(); ++s) {
    std::vector<double> both = *zones[s];
    for (std::size_t i = 0; i < both.size(); ++i) both[i] = (*other.zones[s])[i] > 0 ? both[i] : 0;
    shared.zones[s] = std::make_shared<const std::vector<double>>(std::move(both));
  }
  return shared;
}

double Metric::mean(std::span<const double> values) const {
  double total = 0;
  for (std::size_t i = 0; i < values.size(); ++i) total += (*weights)[i] * values[i];
  return team.sum(total);
}

namespace {

double weighted_product(const std::vector<double>& weights, std::span<const double> a, std::span<const double> b) {
  double total = 0;
#pragma omp simd reduction(+ : total)
  for (std::size_t i = 0; i < a.size(); ++i) total += weights[i] * a[i] * b[i];
  return total;
}

}  // namespace

double Metric::mean_product(std::span<const double> a, std::span<const double> b) const {
  return team.sum(weighted_product(*weights, a, b));
}

double Metric::dot(const State& a, const State& b) const {
  double total = 0;
  for (int s = 0; s < a.densities.species(); ++s)
    total += weighted_product(*zones[s], a.densities[s], b.densities[s]) / (units[s] * units[s]);
  return team.sum(total) + a.value * b.value / (value_unit * value_unit);
}

double Metric::angle(const State& a, const State& b) const {
  return std::acos(std::clamp(dot(a, b) / (norm(a) * norm(b)), -1.0, 1.0));
}

State Metric::normalised(State direction) const {
  direction.scale(1 / norm(direction));
  return direction;
}

State Metric::unevenness(State state) const {
  state.value = 0;
  for (int s = 0; s < state.densities.species(); ++s) {
    const double level = mean(state.densities[s]);
    for (std::size_t i = 0; i < weights->size(); ++i) state.densities[s][i] -= (*weights)[i] > 0 ? level : 0;
  }
  return state;
}

bool Metric::is_even(const State& state) const {
  constexpr double even_within = 1e-6;  // far above what a solver leaves, and below any pattern's first point
  return norm(unevenness(state)) <= even_within * norm({state.densities, 0});
}

State Metric::beside(State direction, const std::vector<State>& basis) const {
  for (const State& one : basis) direction.add(-dot(direction, one), one);
  return direction;
}

bool Metric::extend(std::vector<State>& basis, const State& direction, double least_share) const {
  State rest = beside(direction, basis);
  if (!(norm(rest) > least_share * norm(direction))) return false;
  basis.push_back(normalised(std::move(rest)));
  return true;
}

double Metric::overlap(const std::vector<State>& a, const std::vector<State>& b) const {
  double total = 0;
  for (const State& one : a) {
    const double square = dot(one, one);  // 1 in the metric of the place that it comes from
    for (const State& other : b) total += std::pow(dot(one, other), 2) / square;
  }
  return total / static_cast<double>(std::min(a.size(), b.size()));
}

Arc::Arc(Heading from, Heading to, Metric metric)
    : from_(std::move(from)),
      chord_(sum(std::move(to.state), -1, from_.state)),
      last_tangent_(std::move(to.tangent)),
      metric_(std::move(metric)) {
  constexpr double least_cosine = 0.5;  // across a corner, the cubic must not swing far out
  from_.tangent = metric_.normalised(from_.tangent);
  length_ = metric_.dot(from_.tangent, chord_);
  last_tangent_.scale(1 /
                      std::max(metric_.dot(from_.tangent, last_tangent_), least_cosine * metric_.norm(last_tangent_)));
}

Arc::Factors Arc::factors(double distance) const {
  const double t = length_ != 0 ? distance / length_ : 0;
  return {distance * (1 - t) * (1 - t), t * t * (3 - 2 * t), distance * t * (t - 1)};
}

State Arc::at(double distance) const {
  const auto [first, chord, last] = factors(distance);
  State state = from_.state;
  state.add(first, from_.tangent).add(chord, chord_).add(last, last_tangent_);
  return state;
}

State Arc::tangent(double distance) const {
  if (length_ == 0) return from_.tangent;
  const double t = distance / length_;
  State direction = from_.tangent;
  direction.scale((1 - t) * (1 - 3 * t)).add(6 * t * (1 - t) / length_, chord_).add(t * (3 * t - 2), last_tangent_);
  return metric_.normalised(std::move(direction));
}

double Arc::distance_to(double value) const {
  double low = 0, high = length_;
  for (int bit = 0; bit < std::numeric_limits<double>::digits; ++bit) {
    const double middle = (low + high) / 2;
    const auto [first, chord, last] = factors(middle);
    const double there =
        from_.state.value + first * from_.tangent.value + chord * chord_.value + last * last_tangent_.value;
    ((there < value) == (chord_.value > 0) ? low : high) = middle;
  }
  return low;
}

}  // namespace ecotone
