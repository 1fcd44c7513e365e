#pragma once

#include "continuation/state.hpp"
#include "verdicts/populations.hpp"
#include "verdicts/threshold.hpp"

namespace ecotone {

class Symmetries;

/// What all the branches of one patch share.
struct BranchContext {
  const Family& family;
  const Document& document;
  Words key;
  const Specification& typical;  ///< at a value that is unlikely to be special
  int max_unstable = 0;
  std::optional<Point> anchor{};  ///< a point of the patch, in shares of the box; none for a connected habitat
  Populations populations{};
  std::vector<double> least_units{};  ///< for each species: below this density, changes count absolutely
  const Symmetries* symmetries = nullptr;
  bool moves_rim = false;  ///< whether cells join or leave the habitat, or a species' zone, within the range

  /// The change in the key that counts as 1: the range, or less near zero where the range spans decades.
  [[nodiscard]] double value_unit(double value) const;
  [[nodiscard]] bool is_in_range(double value) const { return value >= family.low && value <= family.high; }
  /// The species of each population that is not absent from a state, or cannot be. Collective.
  [[nodiscard]] std::vector<int> members_of(const State& state) const;
};

/// A shift along a periodic axis or a turn about an axis, by any amount.
struct Motion {
  int axis = 0;
  bool is_turn = false;
  bool operator==(const Motion&) const = default;
};

/// Reflections of some axes, and an exchange of axes, about the middle of a patch.
struct Mirror {
  std::array<int, 3> source{0, 1, 2};
  std::array<bool, 3> flips{};
};

/// F(w, p) = 0 for some species, on a grid whose numbers of cells stay the same as the key varies.
struct SteadyEquations {
  const BranchContext* context = nullptr;
  std::vector<int> members;
  Cell cells{1, 1, 1};
  bool is_one_cell = false;   ///< for uniform states, whose ripples are known in closed form
  bool is_continuum = false;  ///< whether those ripples are the continuous problem's, and not the grid's
  Conductance conductance = Conductance::along_link;
  std::vector<Motion> motions{};      ///< those that move the branch's states, and so give them a neutral eigenvalue
  std::vector<Mirror> mirrors{};      ///< those that leave its states as they are, which Newton's method then keeps so
  std::vector<double> least_units{};  ///< if the branch needs smaller ones than the others
};

SteadyEquations on_own_grid(const BranchContext& context, std::vector<int> members);
SteadyEquations in_one_cell(const BranchContext& context, std::vector<int> members);

/// The equations at one value of the key. Fields are on all owned cells. All members are collective.
class Slice {
 public:
  /// With `passes_zero` the members' formulas hold for negative densities too, so that a branch is smooth where it
  /// ends.
  Slice(const SteadyEquations& equations, double key_value, bool passes_zero = true);

  [[nodiscard]] std::vector<double> to_vector(const Fields& owned) const;
  [[nodiscard]] Fields from_vector(std::span<const double> vector) const;
  [[nodiscard]] State residual(const State& state) const;
  [[nodiscard]] State key_derivative(const State& state) const;
  [[nodiscard]] Metric metric_at(const State& state) const;
  /// A state of one cell, in each cell here. Any other is returned as it is.
  [[nodiscard]] State spread(const State& state) const;

  const BranchContext& context;
  double value;
  Specification specification;
  Problem problem;
  System patch;                  ///< of every species
  std::optional<System> system;  ///< of the members; none in the empty habitat
  CellWeights weights;
  std::vector<CellWeights> zones;
  double outline = 0;  ///< changes if the key moves a rim across a cell

 private:
  SteadyEquations equations_;
  bool passes_zero_;
};

/// The experiment's document with a value for the key.
Document document_at(const Document& document, const Words& key, double value);

}  // namespace ecotone
