// Bounded totals give bounded densities if each species diffuses forwards and follows only bounded gradients. Where
// one follows another, that is known if the other does not follow it back, and
//  - on a line, or if the follower's effect on the other is bounded;
//  - in the plane, if the follower only consumes the other (Jin and Wang 2017), or limits itself logistically
//    (Osaki, Tsujikawa, Yagi and Mimura 2002).
#include "verdicts/movement_bounds.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "experiment/movement.hpp"
#include "formula/calculus.hpp"
#include "verdicts/boundedness.hpp"

namespace ecotone {
namespace {

using Sides = std::vector<Interval>;

/// At the highest densities, what grows with them even as a square root is far above this, and what saturates below.
constexpr double saturation_limit = 1e10;
/// A density far beyond any that a species settles at.
constexpr double crowded_density = 1e24;

bool follows_in_the_end(const Specification& specification, int follower, int leader) {
  VariableSet reached = followed_species(specification.species[follower].transport, follower);
  for (std::size_t round = 0; round < specification.species.size(); ++round) {
    for (const int s : members_in(reached)) reached |= followed_species(specification.species[s].transport, s);
  }
  return (reached & variable::only(leader)) != 0;
}

bool is_saturated(SignProver& prover, const Expression& formula, int by, std::size_t species) {
  Sides box(species, {0, 1});
  box[by] = {0, highest_density};
  return prover.is_negative(call(Op::abs, formula) - saturation_limit, box);
}

std::optional<std::string> why_following_may_blow_up(SignProver& prover, const Expressions& formulas,
                                                     const Specification& specification, int follower, int leader) {
  const std::size_t n = specification.species.size();
  const std::string &name = specification.species[follower].name, &other = specification.species[leader].name;
  if (follows_in_the_end(specification, leader, follower))
    return fmt::format("{} and {} each move by the other's gradient", name, other);
  const Expression pull = per_capita_or_whole(formulas[(1 + follower) * n + leader], follower);
  if (!is_saturated(prover, pull, follower, n))
    return fmt::format("the response of {} to the gradient of {} has no bound", name, other);
  const int dimension = specification.domain.grid.dimension;
  if (dimension == 1 || !formulas[leader].uses(variable::only(follower)) ||
      is_saturated(prover, formulas[leader], follower, n))
    return {};
  const Sides box(n, {0, highest_supplied_density});
  if (dimension == 2 && (is_strongly_limited(prover, formulas[follower], follower, box) ||
                         prover.is_negative(derivative(formulas[leader], follower), box, SignProver::Zero::passes)))
    return {};
  return fmt::format("{} follows the gradient of {} and also shapes it, which in {}D can end in a collapse", name,
                     other, dimension);
}

}  // namespace

bool can_gather(const Specification& specification, int species) {
  const Transport& transport = specification.species[species].transport;
  if (!transport.preference.value.equals(1) || !transport.taxis.empty() || !transport.cross_diffusion.empty() ||
      transport.motility.value.uses(~variable::only(species)))
    return true;
  for (const int face : specification.domain.faces(transport)) {
    const Condition& wall = transport.boundary.at(face);
    for (int axis = 0; axis < 3; ++axis) {
      const Expression& speed = transport.velocity.at(axis).value;
      const bool meets_wall = (face == edge || face / 2 == axis) && wall.is_sealed() && !wall.periodic;
      if (!speed.is_constant() || (speed.value() != 0 && meets_wall)) return true;
    }
  }
  return false;
}

bool is_strongly_limited(SignProver& prover, const Expression& rate, int species, Sides box) {
  constexpr double fast_decline = 1e3;
  box[species] = {crowded_density, highest_density};
  return prover.is_negative(per_capita_or_whole(rate, species) + fast_decline, box);
}

std::optional<std::string> why_movement_may_blow_up(SignProver& prover, const Expressions& formulas,
                                                    const Specification& specification) {
  const int n = static_cast<int>(specification.species.size());
  for (int s = 0; s < n; ++s) {
    const Transport& transport = specification.species[s].transport;
    const Expression& own = formulas[(1 + s) * n + s];
    if (own.uses(variable::species) &&
        (own.uses(variable::space) ||
         !prover.is_negative(-own, Sides(n, {0, highest_supplied_density}), SignProver::Zero::passes)))
      return fmt::format("the diffusivity of {} is not shown to stay positive at all densities",
                         specification.species[s].name);
    for (const int leader : members_in(followed_species(transport, s))) {
      if (formulas[(1 + s) * n + leader].uses(variable::space))
        return fmt::format("the response of {} is not shown to be bounded", specification.species[s].name);
      if (auto reason = why_following_may_blow_up(prover, formulas, specification, s, leader)) return reason;
    }
  }
  return {};
}

}  // namespace ecotone
