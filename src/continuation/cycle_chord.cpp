#include "continuation/cycle_chord.hpp"

#include "solvers/interpolation.hpp"
#include "solvers/scalar_solvers.hpp"

namespace ecotone {
namespace {

/// A value of the key is bracketed this roughly before Newton's method holds it, and fully if that fails.
constexpr double rough_tolerance = 1e-2, full_tolerance = 1e-12;

}  // namespace

Chord::Chord(CycleFamily family, const Orbit& from, const Orbit& to, double key_unit)
    : family_(std::move(family)),
      metric_(family_.chart.metric(to, key_unit)),
      from_(from.on_mesh(to.mesh)),
      change_(to.plus(-1, from_)),
      normal_(change_.times(1 / length())) {}

Orbit Chord::at(double share) const { return correct(family_, from_.plus(share, change_), {metric_, &normal_}).orbit; }

std::pair<double, Orbit> Chord::at_value(double value, std::array<double, 2> shares,
                                         std::array<double, 2> values) const {
  const auto bracket = [&](double tolerance) {
    return narrow_bracket([&](double share) { return at(share).value - value; }, shares[0], shares[1],
                          values[0] - value, values[1] - value, tolerance);
  };
  const auto [low, high] = bracket(rough_tolerance);
  double share = (low + high) / 2;
  Orbit orbit = at(share);
  try {
    Orbit guess = orbit;
    guess.value = value;
    Orbit found = correct(family_, guess, {metric_}).orbit;
    if (metric_.norm(found.plus(-1, orbit)) <= 2 * rough_tolerance * share * metric_.norm(change_))
      return {share, found};
  } catch (const Error& error) {
    if (error.status() != Status::numerical_failure) throw;
  }
  share = bracket(full_tolerance).second;  // the branch is all but vertical
  orbit = at(share);
  orbit.value = value;
  return {share, orbit};
}

Chord Chord::on_finer_mesh() const {
  return {family_, from_, from_.plus(1, change_).on_mesh(halved(from_.mesh)), metric_.key_unit};
}

Chord Chord::on_grid(Index cells) const {
  const Specification specification = family_.at(from_.value);
  const Team alone(MPI_COMM_SELF);
  Problem source(alone, specification, specification.domain.grid.with_cells({family_.cells, 1, 1}));
  Problem target(alone, specification, specification.domain.grid.with_cells({cells, 1, 1}));
  const System here(source), there(target);
  const auto densities_there = [&](std::span<const double> unknowns) {
    Fields packed = here.make_state(), owned = source.make_fields();
    here.from_vector(family_.chart.densities(unknowns), packed);
    here.unpack(packed, owned);
    packed = there.pack(interpolate(source, owned, target));
    there.confine(packed);
    std::vector<double> densities = there.make_vector();
    there.to_vector(packed, densities);
    return densities;
  };
  const CycleFamily other{family_.at, family_.low, family_.high, cells,
                          Chart(specification, densities_there(from_.mean()))};
  const auto moved = [&](const Orbit& orbit) {
    Orbit result(*orbit.scheme, orbit.mesh,
                 [&](double phase) { return other.chart.unknowns(densities_there(orbit.at(phase))); });
    result.log_period = orbit.log_period;
    result.value = orbit.value;
    return result;
  };
  // Interpolation can break a symmetry, which Newton's method cannot mend next to a branch point.
  const Chord rough(other, moved(from_), moved(from_.plus(1, change_)), metric_.key_unit);
  return {other, rough.at(0), rough.at(1), metric_.key_unit};
}

}  // namespace ecotone
