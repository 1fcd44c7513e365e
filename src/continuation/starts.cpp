#include "continuation/starts.hpp"

#include <fmt/core.h>

#include <numbers>

#include "continuation/corrector.hpp"
#include "continuation/motions.hpp"
#include "petsc/specify_together.hpp"
#include "simulation/initial_state.hpp"
#include "solvers/steady_state.hpp"
#include "verdicts/coexistence.hpp"
#include "verdicts/equilibria.hpp"
#include "verdicts/invasion.hpp"

namespace ecotone {
namespace {

/// Inner samples: where states are the equilibria of the reactions, on a line, and beyond.
constexpr int uniform_samples = 16, line_samples = 4, plane_samples = 2;
/// They lie at equal ratios in a range that spans more than this factor.
constexpr double wide_ratio = 20;
constexpr double least_unit_share = 0.2;
/// A population that a stored run has all but lost is below this share of the others, or falls by it as it settles.
constexpr double lost_share = 1e-9;
/// A stored state that moves further than this as it settles was not steady.
constexpr double steady_within = 0.02;

std::optional<double> own_value(const BranchContext& context) {
  const Node* node = find_value(context.document.root, context.key);
  if (node == nullptr || node->kind != Node::Kind::scalar) return {};
  if (const std::optional<double> number = parse_number(node->text)) return number;
  double value = 0;  // of a formula such as 1/6
  context.family.team.together([&] { value = dependence_on(context.document, context.key).value; });
  return value != 0 ? std::optional(value) : std::nullopt;
}

std::vector<State> equilibria_at(const BranchContext& context, double value, Words& notes) {
  const WellMixed kinetics(context.family.at(value));
  if (!kinetics.caveat().empty()) notes.push_back(fmt::format("at {:.6g}, {}", value, kinetics.caveat()));
  std::vector<State> states;
  for (const Equilibrium& equilibrium : kinetics.equilibria()) {
    State& state = states.emplace_back(State{{static_cast<int>(equilibrium.state.size()), 1}, value, true});
    std::ranges::copy(equilibrium.state, state.densities.all().begin());
  }
  return states;
}

void add_uneven_states(const Slice& slice, std::vector<State>& states) {
  const System& patch = slice.patch;
  const auto add = [&](const Fields& packed) {
    patch.unpack(packed, states.emplace_back(State{slice.problem.make_fields(), slice.value}).densities);
  };
  const Populations populations = populations_on(patch);
  if (std::ranges::all_of(populations, &Population::can_be_absent)) add(patch.make_state());
  const Trials trials = invasion_trials(patch, populations);
  for (const Trial& trial : trials.list) {
    if (trial.state) add(*trial.state);
  }
  if (slice.specification.kinetics.model->rules_out_allee_effect() &&
      rules_out_coexistence(slice.specification, verdict_on_grid(patch, populations, trials)))
    return;
  if (const std::optional<Fields> state = settle_afresh(patch, Precision::full)) add(*state);
  // That search ends with the first state that it finds, and the reactions may have more equilibria.
  const auto guesses = uniform_guesses(slice.problem);
  for (std::size_t k = 1; k + 1 < guesses.size(); ++k) {
    Fields state = patch.make_state();
    for (int s = 0; s < state.species(); ++s) std::ranges::fill(state[s], guesses[k][s]);
    if (find_steady_state(patch, state, Approach::from_afar) == SteadyReason::converged) add(state);
  }
}

std::vector<double> sizes_of(const Slice& slice, const State& state) {
  const Metric metric{slice.problem.team(), slice.weights, {}};
  std::vector<double> sizes;
  for (int s = 0; s < state.densities.species(); ++s) {
    const auto densities = state.densities[s];
    sizes.push_back(state.is_one_cell ? std::abs(densities[0]) : std::sqrt(metric.mean_product(densities, densities)));
  }
  return sizes;
}

/// Sets to zero each population that is below a share of its reference sizes. Returns whether there was one.
bool drop_lost(const Slice& slice, const std::vector<double>& references, State& state) {
  const std::vector<double> sizes = sizes_of(slice, state);
  bool has_dropped = false;
  for (const Population& population : slice.context.populations) {
    const int first = population.members[0];
    if (!population.can_be_absent() || sizes[first] == 0 || sizes[first] > lost_share * references[first]) continue;
    for (const int s : population.members) std::ranges::fill(state.densities[s], 0);
    has_dropped = true;
  }
  return has_dropped;
}

/// Newton's method first, since it keeps an unstable state, and then the way that time would go.
std::optional<State> settled(const BranchContext& context, const State& guess) {
  SteadyEquations equations = on_own_grid(context, context.members_of(guess));
  const Slice slice(equations, guess.value, false);
  const Metric metric = slice.metric_at(guess);
  for (const Motion& motion : motions_of(slice)) {
    if (is_moved_by(motion, slice, guess, metric)) equations.motions.push_back(motion);
  }
  const auto point = Corrector(equations).at_value(guess, along_key(guess), metric);
  if (point && metric.distance(point->state, guess) < steady_within) return point->state;
  for (const Approach approach : {Approach::from_nearby, Approach::in_time}) {
    Fields packed = slice.patch.pack(guess.densities);
    const SteadyReason reason = find_steady_state(slice.system.value(), packed, approach);
    State state{slice.problem.make_fields(), guess.value};
    slice.patch.unpack(packed, state.densities);
    if (reason == SteadyReason::converged) return state;
    if (reason == SteadyReason::died_out && drop_lost(slice, sizes_of(slice, guess), state))
      return settled(context, state);
  }
  return {};
}

}  // namespace

SampleValues sample_values(const BranchContext& context) {
  const double low = context.family.low, high = context.family.high;
  const bool is_line = context.typical.domain.grid.dimension == 1;
  const int count = context.typical.has_uniform_states() ? uniform_samples : (is_line ? line_samples : plane_samples);
  SampleValues values;
  for (int k = 0; k < count; ++k) {
    const double share = (k + 1 / std::numbers::phi) / count;
    values.inner.push_back(low > 0 && high > wide_ratio * low ? low * std::pow(high / low, share)
                                                              : std::lerp(low, high, share));
  }
  values.all = values.inner;
  if (const auto own = own_value(context); own && *own > low && *own < high) values.all.push_back(*own);
  values.all.insert(values.all.end(), {low, high});
  return values;
}

std::vector<State> analysed_states(const BranchContext& context, double value, Words& notes) {
  if (context.typical.has_uniform_states()) return equilibria_at(context, value, notes);
  std::vector<State> states;
  try {
    add_uneven_states(Slice(on_own_grid(context, {}), value), states);
  } catch (const Error& error) {
    if (error.status() != Status::numerical_failure) throw;
    notes.push_back(fmt::format("at {:.6g} the search for steady states failed: {}", value, error.what()));
  }
  return states;
}

bool starts_from_file(const Document& document) {
  const Node* species = document.root.find("species");
  return species != nullptr && std::ranges::any_of(species->items, [](const Node& one) {
           return find_value(one, {"initial", "file"}) != nullptr;
         });
}

std::optional<State> state_from_file(BranchContext context, Words& notes) {
  const Family& family = context.family;
  const double own = own_value(context).value_or(family.high);
  const Specification specification =
      specify_together(family.team, document_at(context.document, context.key, own), Purpose::verify);
  State stored{initial_state(Problem(family.team, specification), notes), std::clamp(own, family.low, family.high)};
  if (stored.value != own) {
    notes.push_back(fmt::format(
        "the file gives the key the value {}, outside the range, so the initial state was taken as a guess at {}", own,
        stored.value));
  }
  const Slice slice(on_own_grid(context, {}), stored.value);
  const Fields packed = slice.patch.pack(stored.densities);
  slice.patch.unpack(packed, stored.densities = slice.problem.make_fields());
  const std::vector<double> sizes = sizes_of(slice, stored);
  drop_lost(slice, std::vector(sizes.size(), std::ranges::max(sizes)), stored);
  context.least_units = least_units(slice, {stored});
  std::optional<State> state = settled(context, stored);
  if (state && slice.metric_at(stored).distance(*state, stored) > steady_within) {
    notes.push_back(fmt::format(
        "the initial state is not steady at {}, so the branch starts from a steady state that was found from it",
        stored.value));
  }
  return state;
}

std::vector<double> least_units(const Slice& slice, const std::vector<State>& states) {
  constexpr double rounding = 1e-12;  // of a species' largest density, as a signed one's zero may be
  std::vector<std::vector<double>> levels(slice.problem.species());
  for (const State& state : states) {
    const std::vector<double> sizes = sizes_of(slice, state);
    for (std::size_t s = 0; s < sizes.size(); ++s) levels[s].push_back(sizes[s]);
  }
  std::vector<double> units;
  for (std::vector<double>& sizes : levels) {
    std::ranges::sort(sizes);
    std::erase_if(sizes,
                  [largest = sizes.empty() ? 0 : sizes.back()](double size) { return size <= rounding * largest; });
    units.push_back(sizes.empty() ? 0 : least_unit_share * sizes[sizes.size() / 2]);
  }
  const double largest = std::ranges::max(units);
  std::ranges::replace(units, 0.0, largest > 0 ? largest : least_unit_share);
  return units;
}

}  // namespace ecotone
