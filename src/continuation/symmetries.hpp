#pragma once

#include "continuation/equations.hpp"

namespace ecotone {

/// The ways in which a patch's equations map onto themselves. States are on the experiment's own grid. All members are
/// collective.
class Symmetries {
 public:
  /// Keeps the mirrors that commute with the residual at two values of the key.
  Symmetries(const Slice& one, const Slice& other);

  [[nodiscard]] const std::vector<Motion>& motions() const { return motions_; }
  /// Whether the patch is round, which its grid is not, so that states that are the same differ a little.
  [[nodiscard]] bool is_approximate() const { return std::ranges::any_of(motions_, &Motion::is_turn); }

  [[nodiscard]] State image(const Mirror& mirror, const State& state) const;
  /// The mean of a state and its images under mirrors that make a group with the identity.
  [[nodiscard]] State symmetrised(const State& state, const std::vector<Mirror>& mirrors) const;
  /// The mirrors that leave a state as it is, but for the identity.
  [[nodiscard]] std::vector<Mirror> keeping(const State& state, const Metric& metric) const;
  /// The image of a state, and of a direction from it, that lies nearest to another state.
  [[nodiscard]] Heading aligned(const Heading& heading, const State& target, const Metric& metric) const;
  /// From one state to the nearest image of another.
  [[nodiscard]] double distance(const State& a, const State& b, const Metric& metric) const;
  /// Whether a state and a direction from it are an image of another state and a direction from that. The states may
  /// lie `slack` apart.
  [[nodiscard]] bool is_same_way(const Heading& a, const Heading& b, const Metric& metric, double slack) const;

 private:
  [[nodiscard]] bool commutes(const Mirror& mirror, const Slice& slice) const;

  Partition partition_;
  Box bounds_;
  std::vector<Mirror> mirrors_;  ///< the identity first
  std::vector<Motion> motions_;
};

}  // namespace ecotone
