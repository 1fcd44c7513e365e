#include "continuation/orbit.hpp"

#include <algorithm>
#include <boost/math/special_functions/legendre.hpp>
#include <numeric>

#include "solvers/scalar_solvers.hpp"

namespace ecotone {
namespace {

/// Enough for a small swing to keep its amplitude to 1e-7 a period with four stages.
constexpr double fewest_intervals = 10;
/// An interval may be longer than another by this share of the distance between them.
constexpr double steepest_grading = 0.6;

std::vector<double> combination(const Orbit& orbit, std::size_t interval, const std::vector<double>& factors) {
  std::vector<double> sum(orbit.size);
  for (std::size_t j = 0; j < factors.size(); ++j) {
    const auto stage = orbit.stage(interval, j);
    for (std::size_t i = 0; i < orbit.size; ++i) sum[i] += factors[j] * stage[i];
  }
  return sum;
}

}  // namespace

/// On (-1, 1) the stages are the roots of P_s - P_(s-1), one between each two roots of P_s, and 1.
Radau::Radau(std::size_t count) : stages(count), nodes{0}, weights{0} {
  using boost::math::legendre_p;
  constexpr double tolerance = 1e-15;
  const int s = static_cast<int>(stages);
  std::vector<double> gauss = boost::math::legendre_p_zeros<double>(s);
  for (std::size_t k = gauss.size(); k-- > stages % 2;) gauss.push_back(-gauss[k]);
  std::ranges::sort(gauss);
  const auto polynomial = [&](double x) { return legendre_p(s, x) - legendre_p(s - 1, x); };
  for (std::size_t k = 1; k <= stages; ++k) {
    const double x = k == stages ? 1
                                 : narrow_bracket(polynomial, gauss[k - 1], gauss[k], polynomial(gauss[k - 1]),
                                                  polynomial(gauss[k]), tolerance)
                                       .first;
    nodes.push_back((1 + x) / 2);
    weights.push_back(nodes.back() / std::pow(s * legendre_p(s - 1, x), 2));
  }
  for (const double node : nodes) std::ranges::copy(slopes(node), std::back_inserter(slopes_));
}

std::vector<double> Radau::basis(double point) const {
  std::vector<double> values(nodes.size(), 1);
  for (std::size_t j = 0; j < nodes.size(); ++j) {
    for (std::size_t k = 0; k < nodes.size(); ++k) values[j] *= k == j ? 1 : (point - nodes[k]) / (nodes[j] - nodes[k]);
  }
  return values;
}

std::vector<double> Radau::slopes(double point) const {
  std::vector<double> values(nodes.size());
  for (std::size_t j = 0; j < nodes.size(); ++j) {
    double product = 1;
    for (std::size_t k = 0; k < nodes.size(); ++k) {
      if (k == j) continue;
      values[j] = (values[j] * (point - nodes[k]) + product) / (nodes[j] - nodes[k]);
      product *= (point - nodes[k]) / (nodes[j] - nodes[k]);
    }
  }
  return values;
}

Orbit::Orbit(const Radau& radau, std::vector<double> ends, const std::function<std::vector<double>(double)>& curve)
    : scheme(&radau), mesh(std::move(ends)) {
  for (std::size_t k = 0; k < nodes(); ++k) std::ranges::copy(curve(phase_of(k)), std::back_inserter(values));
  size = values.size() / nodes();
}

double Orbit::phase_of(std::size_t node) const {
  const std::size_t interval = node / scheme->stages;
  return mesh[interval] + length(interval) * scheme->nodes[node % scheme->stages + 1];
}

double Orbit::weight_of(std::size_t node) const {
  return length(node / scheme->stages) * scheme->weights[node % scheme->stages + 1];
}

std::vector<double> Orbit::at(double phase) const {
  phase -= std::floor(phase);
  const std::size_t interval = std::upper_bound(mesh.begin(), mesh.end() - 1, phase) - mesh.begin() - 1;
  return combination(*this, interval, scheme->basis((phase - mesh[interval]) / length(interval)));
}

std::vector<double> Orbit::slope(std::size_t interval, std::size_t number) const {
  std::vector<double> sum(size);
  const auto start = stage(interval, 0);  // taken off, so that rounding is relative to the change
  for (std::size_t j = 1; j <= scheme->stages; ++j) {
    const auto state = stage(interval, j);
    const double factor = scheme->slope(number, j) / length(interval);
    for (std::size_t i = 0; i < size; ++i) sum[i] += factor * (state[i] - start[i]);
  }
  return sum;
}

Orbit Orbit::velocity() const {
  Orbit result = times(0);
  for (std::size_t k = 0; k < nodes(); ++k)
    std::ranges::copy(slope(k / scheme->stages, k % scheme->stages + 1), result.node(k).begin());
  return result;
}

std::vector<double> Orbit::mean() const {
  std::vector<double> sum(size);
  for (std::size_t k = 0; k < nodes(); ++k) {
    const double weight = weight_of(k);
    for (std::size_t i = 0; i < size; ++i) sum[i] += weight * values[k * size + i];
  }
  return sum;
}

Orbit Orbit::swing() const {
  const std::vector<double> centre = mean();
  Orbit result = times(0);
  for (std::size_t k = 0; k < nodes(); ++k)
    std::ranges::transform(node(k), centre, result.node(k).begin(), std::minus<>());
  return result;
}

Orbit Orbit::on_mesh(std::vector<double> ends) const {
  if (ends == mesh) return *this;
  Orbit result(*scheme, std::move(ends), [this](double phase) { return at(phase); });
  result.log_period = log_period;
  result.value = value;
  return result;
}

Orbit Orbit::plus(double factor, const Orbit& other) const {
  Orbit result = *this;
  for (std::size_t i = 0; i < values.size(); ++i) result.values[i] += factor * other.values[i];
  result.log_period += factor * other.log_period;
  result.value += factor * other.value;
  return result;
}

Orbit Orbit::times(double factor) const {
  Orbit result = *this;
  for (double& entry : result.values) entry *= factor;
  result.log_period *= factor;
  result.value *= factor;
  return result;
}

double OrbitMetric::over_nodes(const Orbit& a, const Orbit& b, std::size_t first, std::size_t end) const {
  double sum = 0;
  for (std::size_t k = first; k < end; ++k) {
    double part = 0;
    for (std::size_t i = 0; i < a.size; ++i)
      part += a.values[k * a.size + i] * b.values[k * a.size + i] / (units[i] * units[i]);
    sum += a.weight_of(k) * part;
  }
  return sum / static_cast<double>(a.size);
}

double OrbitMetric::largest(const Orbit& change) const {
  if (!is_finite(change.values) || !std::isfinite(change.log_period + change.value)) return HUGE_VAL;
  double most = std::max(std::abs(change.log_period), std::abs(change.value) / key_unit);
  for (std::size_t k = 0; k < change.nodes(); ++k) {
    for (std::size_t i = 0; i < change.size; ++i)
      most = std::max(most, std::abs(change.values[k * change.size + i]) / units[i]);
  }
  return most;
}

std::vector<double> even_mesh(std::size_t intervals) {
  std::vector<double> mesh(intervals + 1);
  for (std::size_t k = 0; k <= intervals; ++k) mesh[k] = static_cast<double>(k) / static_cast<double>(intervals);
  return mesh;
}

std::vector<double> halved(const std::vector<double>& mesh) {
  std::vector<double> finer{0};
  for (std::size_t k = 1; k < mesh.size(); ++k) finer.insert(finer.end(), {(mesh[k - 1] + mesh[k]) / 2, mesh[k]});
  return finer;
}

std::vector<double> defects(const Orbit& orbit, const OrbitMetric& metric) {
  const std::size_t count = orbit.intervals();
  std::vector<double> result(count);
  for (std::size_t k = 0; k < count; ++k) {
    const std::size_t before = (k + count - 1) % count;
    const std::vector<double> arriving = orbit.slope(before, orbit.scheme->stages), leaving = orbit.slope(k, 0);
    double jump = 0;
    for (std::size_t i = 0; i < orbit.size; ++i)
      jump = std::max(jump, std::abs(leaving[i] - arriving[i]) / metric.units[i]);
    for (const std::size_t side : {before, k}) result[side] = std::max(result[side], jump * orbit.length(side));
  }
  return result;
}

std::vector<double> adapted_mesh(const Orbit& orbit, const OrbitMetric& metric, double tolerance,
                                 std::vector<double> least_densities) {
  const std::size_t count = orbit.intervals();
  const std::vector<double> errors = defects(orbit, metric);
  std::vector<double> lengths = std::move(least_densities);
  for (std::size_t k = 0; k < count; ++k) {
    const double pieces = std::pow(errors[k] / tolerance, 1 / static_cast<double>(orbit.scheme->stages + 1));
    lengths[k] = 1 / std::max({pieces / orbit.length(k), lengths[k], fewest_intervals});
  }
  const auto grade = [&](std::size_t k, std::size_t by) {
    lengths[k] = std::min(lengths[k], lengths[by] + steepest_grading * (orbit.length(k) + orbit.length(by)) / 2);
  };
  for (std::size_t k = 0; k < 2 * count; ++k) grade((k + 1) % count, k % count);
  for (std::size_t k = 2 * count; k > 0; --k) grade((k - 1) % count, k % count);

  std::vector<double> passed{0};  // the new intervals up to each old end
  for (std::size_t k = 0; k < count; ++k) passed.push_back(passed.back() + orbit.length(k) / lengths[k]);
  std::vector<double> mesh = even_mesh(std::lround(passed.back()));
  for (std::size_t j = 1, k = 0; j + 1 < mesh.size(); ++j) {
    const double target = mesh[j] * passed.back();
    while (passed[k + 1] < target) ++k;
    mesh[j] = orbit.mesh[k] + (target - passed[k]) * lengths[k];
  }
  return mesh;
}

}  // namespace ecotone
