#include "continuation/atlas.hpp"

#include "continuation/symmetries.hpp"

namespace ecotone {
namespace {

/// A junction is placed far better than this from either branch, but a square grid moves those of a disk.
constexpr double same_junction_within = 2e-4, same_round_junction_within = 1e-2;
/// Two junctions that one branch meets within this length are two, however close they lie.
constexpr double shortest_loop = 0.05;
/// The sine of the angle within which a way is that of the branch which runs through.
constexpr double straight_within = 0.015;

}  // namespace

double Atlas::slack() const {
  return slice_.context.symmetries->is_approximate() ? same_round_junction_within : same_junction_within;
}

double Atlas::distance(const State& a, const State& b, double within) const {
  if (std::abs(a.value - b.value) > within * slice_.context.value_unit(a.value)) return HUGE_VAL;
  const State first = slice_.spread(a);
  return slice_.context.symmetries->distance(first, slice_.spread(b), slice_.metric_at(first));
}

std::optional<std::size_t> Atlas::find(const Junction& found) const {
  std::optional<std::size_t> nearest;
  double least = slack();
  for (std::size_t number = 0; number < junctions_.size(); ++number) {
    const Junction& known = junctions_[number];
    const bool is_neighbour = known.finder == found.finder && found.travelled - known.travelled < shortest_loop;
    if (known.invader != found.invader || is_neighbour) continue;
    if (const double gap = distance(found.state, known.state, least); gap < least) nearest = number, least = gap;
  }
  return nearest;
}

std::size_t Atlas::add(Junction junction) {
  junctions_.push_back(std::move(junction));
  return junctions_.size() - 1;
}

/// Branches can cross at a small angle, so ways are compared by their parts across the one that runs through.
bool Atlas::is_followed(std::size_t junction, const Heading& way) const {
  const Symmetries& symmetries = *slice_.context.symmetries;
  const Junction& known = junctions_[junction];
  const State centre = slice_.spread(known.state);
  const Metric metric = slice_.metric_at(centre);
  const State through = metric.normalised(known.tangent ? slice_.spread(*known.tangent) : along_key(centre));
  const auto parts = [&](const Heading& one) {
    Heading across =
        symmetries.aligned({slice_.spread(one.state), metric.normalised(slice_.spread(one.tangent))}, centre, metric);
    const double along = metric.dot(across.tangent, through);
    const bool is_straight = metric.norm(across.tangent.add(-along, through)) < straight_within;
    return std::pair(is_straight ? std::copysign(1.0, along) : 0, std::move(across));
  };
  const auto wanted = parts(way);
  return std::ranges::any_of(known.ways, [&](const Heading& one) {
    const auto other = parts(one);
    return wanted.first == other.first &&
           (wanted.first != 0 || symmetries.is_same_way(wanted.second, other.second, metric, 2 * slack()));
  });
}

void Atlas::mark(State state, const std::vector<int>& members, int branch) {
  marks_.push_back({std::move(state), members, branch});
}

std::optional<int> Atlas::branch_through(const State& state, const std::vector<int>& members, double within) const {
  constexpr double same_value_within = 1e-8;
  const auto found = std::ranges::find_if(marks_, [&](const Mark& mark) {
    return mark.members == members && distance(state, mark.state, same_value_within) < within;
  });
  return found != marks_.end() ? std::optional(found->branch) : std::nullopt;
}

}  // namespace ecotone
