#include "continuation/switching.hpp"

#include "continuation/motions.hpp"
#include "continuation/symmetries.hpp"

namespace ecotone {
namespace {

/// No crossing is sought between a junction and the first point, so that lies close by, and closer if it bends.
constexpr double first_amplitude = 0.003, furthest_first_point = 0.01, largest_bend = 0.2;
constexpr int most_attempts = 6;
/// Beyond this multiplicity only the basis is tried.
constexpr std::size_t most_combined = 4;

bool stays_in_one_cell(const Fork& fork) {
  return fork.place.state.is_one_cell && (fork.space.invader || fork.space.ripples[0] == Cell{});
}

/// A vector that a mirror keeps or reverses, alone among the kernel's, spans a branch by the equivariant branching
/// lemma. The basis is turned to start with such vectors.
std::vector<State> adapted(std::vector<State> basis, const State& state, const Metric& metric,
                           const Symmetries& symmetries) {
  constexpr double significant_share = 0.3;
  if (basis.size() < 2) return basis;
  std::vector<State> result;
  for (const Mirror& mirror : symmetries.keeping(state, metric)) {
    for (const double sign : {1.0, -1.0}) {
      std::vector<State> kept;
      bool is_reflection = true;
      for (const State& one : basis) {
        const State image = symmetries.image(mirror, one), part = sum(one, sign, image);
        is_reflection = is_reflection && metric.distance(symmetries.image(mirror, image), one) < significant_share;
        if (metric.norm(part) > significant_share) metric.extend(kept, part, significant_share);
      }
      if (is_reflection && kept.size() == 1 && result.size() < basis.size())
        metric.extend(result, kept[0], 1 - significant_share / 10);
    }
  }
  for (const State& one : basis) {
    if (result.size() < basis.size()) metric.extend(result, one, significant_share);
  }
  return result;
}

std::vector<State> with_combinations(const std::vector<State>& basis) {
  std::vector<State> directions = basis;
  if (basis.size() > most_combined) return directions;
  State all = basis[0];
  for (std::size_t i = 1; i < basis.size(); ++i) {
    all.add(1, basis[i]);
    for (std::size_t j = 0; j < i; ++j)
      directions.insert(directions.end(), {sum(basis[j], 1, basis[i]), sum(basis[j], -1, basis[i])});
  }
  if (basis.size() > 2) directions.push_back(std::move(all));
  return directions;
}

/// dp/d(amplitude), in the key's unit.
double slope_of(const CurvePoint& point, const Outlet& outlet) {
  return point.tangent.value / outlet.metric.dot(point.tangent, outlet.way.tangent) / outlet.metric.value_unit;
}

std::optional<Departure> step_out(Corrector& corrector, const Outlet& outlet, double side, double amplitude) {
  const Metric& metric = outlet.metric;
  const State& junction = outlet.way.state;
  const State direction = State(outlet.way.tangent).scale(side);
  // On a disk the branch leaves from a little aside, as the grid splits the eigenvalue. No shorter step changes that.
  const bool is_approximate = outlet.equations.context->symmetries->is_approximate();
  std::optional<Departure> found;
  for (int attempt = 0; attempt < most_attempts; ++attempt, amplitude /= 3) {
    std::optional<CurvePoint> point = corrector.across(sum(junction, amplitude, direction), direction, metric);
    if (!point) continue;
    const State chord = sum(point->state, -1, junction), tangent = metric.normalised(point->tangent);
    const bool is_straight = metric.angle(chord, tangent) < largest_bend;
    if (metric.norm(chord) > furthest_first_point || (found && !is_straight)) continue;
    // The chord of a parabola has the mean direction of its ends.
    const State way = is_straight ? metric.normalised(sum(metric.normalised(chord).scale(2), -1, tangent)) : tangent;
    found = Departure{{junction, way}, std::move(*point), side * amplitude};
    if (is_straight || is_approximate) break;
  }
  return found;
}

/// An invader may never become as common as its unit supposes, as within a narrow window. The unit is lowered until
/// its branch looks straight at the usual distance.
void fit_units(const Population& invader, Outlet& outlet) {
  constexpr double factor = 30;
  constexpr int most_reductions = 5;
  SteadyEquations& equations = outlet.equations;
  if (equations.least_units.empty()) equations.least_units = equations.context->least_units;
  Outlet trial = outlet;
  for (int reduction = 0; reduction <= most_reductions; ++reduction) {
    Corrector corrector(trial.equations);
    const std::optional<Departure> departure = step_out(corrector, trial, 1, first_amplitude);
    if (departure && factor * departure->amplitude > first_amplitude) {
      outlet = trial;
      return;
    }
    for (const int s : invader.members) trial.equations.least_units[s] /= factor, trial.metric.units[s] /= factor;
    trial.way.tangent = trial.metric.normalised(trial.way.tangent);
  }
}

}  // namespace

Eigenspace::Vectors vectors_at(const Fork& fork) {
  if (fork.space.vectors) return *fork.space.vectors;
  const State& state = fork.place.state;
  const Slice cell(fork.equations, state.value);
  const Ripples ripples(fork.equations, cell, state);
  const Eigenspace space = ripples.counterpart(fork.space);
  if (stays_in_one_cell(fork)) return ripples.vectors(space, cell, state);
  const Slice whole(on_own_grid(*fork.equations.context, {}), state.value);
  return ripples.vectors(space, whole, whole.spread(state));
}

std::vector<Outlet> outlets_of(const Survey& survey, const Fork& fork) {
  const BranchContext& context = survey.context;
  SteadyEquations equations = fork.equations;
  if (fork.place.state.is_one_cell && !stays_in_one_cell(fork)) equations = on_own_grid(context, equations.members);
  if (fork.space.invader) {
    std::ranges::copy(context.populations[*fork.space.invader].members, std::back_inserter(equations.members));
    std::ranges::sort(equations.members);
  }
  const Slice slice(equations, fork.place.state.value);
  const auto placed = [&](const State& state) { return equations.is_one_cell ? state : slice.spread(state); };
  const State state = placed(fork.place.state);
  const Metric metric = slice.metric_at(state);
  const State through = metric.normalised(placed(fork.place.tangent));
  std::vector<State> basis = vectors_at(fork).basis;
  if (fork.space.ripples.empty()) basis = adapted(std::move(basis), state, metric, *context.symmetries);

  std::vector<Outlet> outlets;
  for (const State& direction : with_combinations(basis)) {
    Outlet& outlet = outlets.emplace_back(
        Outlet{equations, {state, metric.normalised(metric.beside(direction, {through}))}, metric});
    if (!equations.is_one_cell && !context.moves_rim)
      outlet.equations.mirrors =
          context.symmetries->keeping(sum(state, furthest_first_point, outlet.way.tangent), metric);
    for (const Motion& motion : context.symmetries->motions()) {
      if (!equations.is_one_cell && std::ranges::count(equations.motions, motion) == 0 &&
          is_moved_by(motion, slice, direction, metric))
        outlet.equations.motions.push_back(motion);
    }
  }
  if (fork.space.invader) fit_units(context.populations[*fork.space.invader], outlets.at(0));
  return outlets;
}

std::optional<Departure> depart(Corrector& corrector, const Fork& fork, const Outlet& outlet, double side) {
  constexpr int most_approaches = 3;
  constexpr double approach_factor = 5;
  std::optional<Departure> furthest;
  double amplitude = first_amplitude;
  for (int approach = 0; approach < most_approaches; ++approach) {
    std::optional<Departure> departure = step_out(corrector, outlet, side, amplitude);
    if (!departure) break;
    CurvePoint& first = departure->first;
    first.add_spectrum(outlet.equations, {fork.unstable});
    // The two branches exchange stability. At a multiple eigenvalue, any number of its copies may grow.
    const int added = first.spectrum.growing_beyond(0) - fork.unstable;
    const bool is_on_growing_side = (first.state.value > fork.place.state.value) == fork.grows_above;
    const bool is_expected = fork.space.multiplicity == 1 ? added == (is_on_growing_side ? 0 : 1)
                                                          : added >= 0 && added <= fork.space.multiplicity;
    if (is_expected || !first.spectrum.is_complete) return departure;
    amplitude = std::abs(departure->amplitude) / approach_factor;
    if (!furthest) furthest = std::move(departure);
  }
  return furthest;
}

/// With p = p0 + a e + b e^2 + c e^3 along the branch, slopes at four amplitudes e give a and b, each twice.
Criticality criticality_of(Corrector& corrector, const Outlet& outlet, const Departure& departure, bool grows_above) {
  constexpr double slope_rounding = 1e-7;
  constexpr double least_asymmetry = 0.01;  // a fold this much nearer than the first point cannot be told from none
  const auto slope_at = [&](double share) {
    const State guess = sum(outlet.way.state, share * departure.amplitude, outlet.way.tangent);
    const std::optional<CurvePoint> point = corrector.across(guess, outlet.way.tangent, outlet.metric);
    return point ? slope_of(*point, outlet) : std::nan("");
  };
  const std::array far{slope_of(departure.first, outlet), slope_at(-1)}, near{slope_at(0.5), slope_at(-0.5)};
  const double far_odd = (far[0] + far[1]) / 2, near_odd = (near[0] + near[1]) / 2;
  const double far_even = (far[0] - far[1]) / 2, near_even = near[0] - near[1];
  const double a = (4 * near_odd - far_odd) / 3, b = (4 * near_even - far_even) / 3;
  if (std::abs(a) > std::abs(far_odd - near_odd) + least_asymmetry * std::abs(far_even) + slope_rounding)
    return Criticality::transcritical;
  if (!(std::abs(b) > std::abs(far_even - near_even) + slope_rounding)) return Criticality::undecided;
  return (b * departure.amplitude > 0) == grows_above ? Criticality::supercritical : Criticality::subcritical;
}

}  // namespace ecotone
