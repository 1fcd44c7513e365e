#pragma once

#include "continuation/equations.hpp"

namespace ecotone {

/// A point where branches meet, with the ways out of it that have been followed.
struct Junction {
  State state;
  std::optional<std::size_t> invader;  ///< the population that a branch gains here
  std::optional<int> branch{};         ///< the one that runs straight through, once it has been followed
  std::optional<State> tangent{};      ///< of that branch
  std::size_t special = 0;             ///< its entry in the diagram
  std::vector<Heading> ways{};
  bool is_invaded = false;  ///< whether the invader's branch has been followed
  /// Which half of a branch found it, and how far along.
  int finder = 0;
  double travelled = 0;
};

/// What is known of a patch's branches, so that none is followed twice, or again in a mirror. States may be of one cell
/// or on the experiment's grid. All members are collective.
class Atlas {
 public:
  /// The slice is on that grid, and must outlive this.
  explicit Atlas(const Slice& slice) : slice_(slice) {}

  /// The known junction at the place of a newly found one.
  [[nodiscard]] std::optional<std::size_t> find(const Junction& found) const;
  std::size_t add(Junction junction);
  Junction& operator[](std::size_t number) { return junctions_[number]; }

  /// Whether a way out of a junction has been followed, or an image of it.
  [[nodiscard]] bool is_followed(std::size_t junction, const Heading& way) const;
  void follow(std::size_t junction, Heading way) { junctions_[junction].ways.push_back(std::move(way)); }

  /// Notes that a branch passes through a state.
  void mark(State state, const std::vector<int>& members, int branch);
  /// A branch that is marked as passing within a distance of a state.
  [[nodiscard]] std::optional<int> branch_through(const State& state, const std::vector<int>& members,
                                                  double within) const;

 private:
  struct Mark {
    State state;
    std::vector<int> members;
    int branch;
  };

  /// Infinite if their values of the key alone are further apart than `within`.
  [[nodiscard]] double distance(const State& a, const State& b, double within) const;
  [[nodiscard]] double slack() const;

  const Slice& slice_;
  std::vector<Junction> junctions_;
  std::vector<Mark> marks_;
};

}  // namespace ecotone
