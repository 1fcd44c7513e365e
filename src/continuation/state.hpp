#pragma once

#include "space/fields.hpp"

namespace ecotone {

/// Densities on all of this rank's cells, with a value of the key: a place on a branch, or a direction.
struct State {
  Fields densities;
  double value = 0;
  bool is_one_cell = false;  ///< whether one cell, which every rank has, stands for a uniform state

  State& add(double factor, const State& other);
  State& scale(double factor);
};

State sum(State state, double factor, const State& other);
/// The direction in which the key alone rises.
State along_key(const State& like);

/// Each owned cell's share of the habitat.
using CellWeights = std::shared_ptr<const std::vector<double>>;

/// The inner product in which steps and angles are measured: the mean over the habitat, with each species and the key
/// counted in a unit of its own. All members are collective.
struct Metric {
  Team team{MPI_COMM_SELF};
  CellWeights weights;
  std::vector<double> units;
  double value_unit = 1;
  std::vector<CellWeights> zones{};  ///< the same for each species, and zero where it cannot live

  /// Without the cells that another lacks. Where the key moves a rim, a density jumps as its cell joins or leaves.
  [[nodiscard]] Metric shared_with(const Metric& other) const;

  [[nodiscard]] double mean(std::span<const double> values) const;
  [[nodiscard]] double mean_product(std::span<const double> a, std::span<const double> b) const;
  [[nodiscard]] double dot(const State& a, const State& b) const;
  [[nodiscard]] double norm(const State& state) const { return std::sqrt(dot(state, state)); }
  [[nodiscard]] double distance(const State& a, const State& b) const { return norm(sum(a, -1, b)); }
  [[nodiscard]] double angle(const State& a, const State& b) const;
  [[nodiscard]] State normalised(State direction) const;
  /// Each species less its mean, and the key zero.
  [[nodiscard]] State unevenness(State state) const;
  [[nodiscard]] bool is_even(const State& state) const;

  /// What is left of a direction beside an orthonormal basis.
  [[nodiscard]] State beside(State direction, const std::vector<State>& basis) const;
  /// Adds that part to the basis, if it is more than `least_share` of the direction.
  bool extend(std::vector<State>& basis, const State& direction, double least_share) const;
  /// The share of the smaller of two spaces that lies in the other, from their orthonormal bases.
  [[nodiscard]] double overlap(const std::vector<State>& a, const std::vector<State>& b) const;
};

/// A place on a branch, and the unit tangent there.
struct Heading {
  State state, tangent;
};

/// Hermite's cubic between two places on a branch. Its parameter is the distance along the first one's tangent.
class Arc {
 public:
  Arc(Heading from, Heading to, Metric metric);

  [[nodiscard]] double length() const { return length_; }
  [[nodiscard]] const State& normal() const { return from_.tangent; }
  [[nodiscard]] const Metric& metric() const { return metric_; }
  [[nodiscard]] State at(double distance) const;
  [[nodiscard]] State tangent(double distance) const;
  /// Where the key has a value that lies between those at the ends.
  [[nodiscard]] double distance_to(double value) const;

 private:
  /// The factors of the first tangent, the chord and the second tangent.
  using Factors = std::array<double, 3>;
  [[nodiscard]] Factors factors(double distance) const;

  Heading from_;
  State chord_, last_tangent_;
  Metric metric_;
  double length_;
};

}  // namespace ecotone
