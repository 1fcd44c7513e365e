// A closed curve as a piecewise polynomial in time.
#pragma once

#include <functional>

#include "solvers/dense.hpp"

namespace ecotone {

/// Collocation at Radau's points, of order 2 stages - 1. Unlike Gauss's points they damp stiff modes, as diffusion
/// does, so those get no false Floquet multipliers near 1.
class Radau {
 public:
  explicit Radau(std::size_t count);

  /// Lagrange's polynomials through the nodes, or their derivatives, at a point of the unit interval.
  [[nodiscard]] std::vector<double> basis(double point) const;
  [[nodiscard]] std::vector<double> slopes(double point) const;
  /// That of polynomial `of` at node `at`.
  [[nodiscard]] double slope(std::size_t at, std::size_t of) const { return slopes_[at * nodes.size() + of]; }

  std::size_t stages;
  std::vector<double> nodes, weights;  ///< 0 with no weight, and then the stages, which end at 1

 private:
  Dense slopes_;
};

/// A cycle at one value of a key, or a change of one. Its phase runs from 0 to 1.
struct Orbit {
  Orbit() = default;
  /// Samples a function of the phase.
  Orbit(const Radau& radau, std::vector<double> ends, const std::function<std::vector<double>(double)>& curve);

  [[nodiscard]] std::size_t intervals() const { return mesh.size() - 1; }
  [[nodiscard]] std::size_t nodes() const { return intervals() * scheme->stages; }
  [[nodiscard]] double length(std::size_t interval) const { return mesh[interval + 1] - mesh[interval]; }
  [[nodiscard]] double period() const { return std::exp(log_period); }

  /// Nodes are numbered through all intervals' stages. The last is at phase 1, which is phase 0 too.
  [[nodiscard]] std::span<double> node(std::size_t number) { return {&values[number * size], size}; }
  [[nodiscard]] std::span<const double> node(std::size_t number) const { return {&values[number * size], size}; }
  /// Stage 0 is where an interval starts.
  [[nodiscard]] std::span<const double> stage(std::size_t interval, std::size_t number) const {
    return node((interval * scheme->stages + number + nodes() - 1) % nodes());
  }
  [[nodiscard]] double phase_of(std::size_t node) const;
  /// A node's share of the period.
  [[nodiscard]] double weight_of(std::size_t node) const;

  [[nodiscard]] std::vector<double> at(double phase) const;
  /// The derivative by the phase, of one interval's polynomial at one of its nodes.
  [[nodiscard]] std::vector<double> slope(std::size_t interval, std::size_t number) const;
  /// That derivative as an orbit, with a period and a key of zero.
  [[nodiscard]] Orbit velocity() const;
  /// The same for its mean, and for its departure from that.
  [[nodiscard]] std::vector<double> mean() const;
  [[nodiscard]] Orbit swing() const;
  [[nodiscard]] Orbit on_mesh(std::vector<double> ends) const;
  /// this + factor other, which has the same mesh.
  [[nodiscard]] Orbit plus(double factor, const Orbit& other) const;
  [[nodiscard]] Orbit times(double factor) const;

  const Radau* scheme = nullptr;
  std::size_t size = 0;  ///< of the state
  std::vector<double> mesh, values;
  double log_period = 0, value = 0;
};

/// The lengths of changes to an orbit, with a unit for each unknown and one for the key.
struct OrbitMetric {
  [[nodiscard]] double inner(const Orbit& a, const Orbit& b) const {
    return over_nodes(a, b, 0, a.nodes()) + over_numbers(a, b);
  }
  /// Its parts: these nodes' share of the mean over time and unknowns, and that of the periods and the keys.
  [[nodiscard]] double over_nodes(const Orbit& a, const Orbit& b, std::size_t first, std::size_t end) const;
  [[nodiscard]] double over_numbers(const Orbit& a, const Orbit& b) const {
    return a.log_period * b.log_period + a.value / key_unit * b.value / key_unit;
  }
  [[nodiscard]] double norm(const Orbit& change) const { return std::sqrt(inner(change, change)); }
  /// The largest of all its parts.
  [[nodiscard]] double largest(const Orbit& change) const;

  std::vector<double> units;
  double key_unit = 1;
};

std::vector<double> even_mesh(std::size_t intervals);
/// With every interval halved.
std::vector<double> halved(const std::vector<double>& mesh);

/// For each interval, its length times the larger jump of the orbit's slope at its ends. That is of the order of its
/// polynomial's error, and far above the error at the ends themselves.
std::vector<double> defects(const Orbit& orbit, const OrbitMetric& metric);
/// A mesh on which each defect would be about `tolerance`. `least_densities` are in intervals for each unit of phase.
std::vector<double> adapted_mesh(const Orbit& orbit, const OrbitMetric& metric, double tolerance,
                                 std::vector<double> least_densities);

}  // namespace ecotone
