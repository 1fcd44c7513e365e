#include "verdicts/coexistence.hpp"

#include <fmt/core.h>

#include "solvers/interpolation.hpp"
#include "solvers/local_spectra.hpp"
#include "solvers/rightmost.hpp"
#include "solvers/steady_state.hpp"
#include "verdicts/equilibria.hpp"

namespace ecotone {
namespace {

constexpr int eigenvalue_count = 6;
constexpr std::size_t most_equilibrium_guesses = 3;
/// A guess is raised to this share of its peak, so that a species can spread into cells where it has none.
constexpr double guess_floor = 1e-6;
/// The eigensolver's error relative to the eigenvalues, and rounding relative to the diffusion's radius.
constexpr double solver_noise = 1e-9, rounding = 1e-15;

/// Uniform states to start from: the averaged reactions' coexistence equilibria, stable ones first, or else one
/// built from the levels of the boundary equilibria.
std::vector<std::vector<double>> uniform_guesses(const Problem& problem) {
  constexpr double consumer_share = 0.1;  // of the largest level, for a species that cannot live alone
  const WellMixed averaged(problem.specification(), problem.reactions().averaged_rates());
  std::vector<std::vector<double>> guesses;
  std::vector<double> levels(problem.species());
  for (const auto& equilibrium : averaged.equilibria()) {
    if (equilibrium.coexistence)
      guesses.insert(equilibrium.stability == Stability::stable ? guesses.begin() : guesses.end(), equilibrium.state);
    for (int s = 0; s < problem.species(); ++s) levels[s] = std::max(levels[s], equilibrium.state[s]);
  }
  const double largest = std::ranges::max(levels);
  for (double& level : levels) level = level > 0 ? level : (largest > 0 ? consumer_share * largest : 1);
  guesses.resize(std::min(guesses.size(), most_equilibrium_guesses));
  guesses.push_back(levels);
  return guesses;
}

std::optional<Fields> settle(const System& patch, const Fields* guess) {
  if (guess != nullptr) {
    Fields state = patch.pack(*guess);
    for (int s = 0; s < state.species(); ++s) {
      const double floor = patch.is_signed(s) ? -HUGE_VAL : guess_floor * patch.region().largest_magnitude(state[s]);
      for (double& value : state[s]) value = std::max(value, floor);
    }
    if (find_steady_state(patch, state, Approach::from_nearby) == SteadyReason::converged) return state;
  }
  const auto guesses = uniform_guesses(patch.problem());
  Fields state = patch.make_state();
  for (const Approach approach : {Approach::from_afar, Approach::in_time}) {
    for (const auto& levels : guesses) {
      for (int s = 0; s < state.species(); ++s) std::ranges::fill(state[s], levels[s]);
      if (find_steady_state(patch, state, approach) == SteadyReason::converged) return state;
    }
  }
  return {};
}

using ByLevel = std::vector<std::optional<Coexistence>>;

/// Each grid starts from the one before, and the staggered ones from the finest.
ByLevel solve_on_each_grid(const GridSequence& grids, std::size_t count, std::size_t patch) {
  ByLevel found(count);
  for (std::size_t k = 0; k < count; ++k) {
    const auto& level = grids.levels()[k];
    if (level.patch(patch) == nullptr) continue;
    const std::size_t source = k > GridPlan::finest ? GridPlan::finest : k - 1;
    const bool has_guess = k > 0 && found[source];
    const bool is_hopeless = k >= GridPlan::finest && !has_guess && grids.levels()[source].patch(patch) != nullptr;
    if (is_hopeless && (k > GridPlan::finest || level.problem->grid().dimension > 1)) break;
    const auto& earlier = found[has_guess ? source : k];
    const Fields guess =
        earlier ? interpolate(*grids.levels()[source].problem, earlier->state, *level.problem) : Fields();
    found[k] = find_coexistence(System(*level.problem).restricted(*level.patch(patch)), has_guess ? &guess : nullptr);
  }
  return found;
}

SteadyState extrapolated(const GridPlan& plan, const ByLevel& found, const Coexistence& finest, double noise) {
  const auto estimate = [&](const auto& pick, double error) {
    std::vector<double> values;
    for (const auto& one : found) values.push_back(one ? pick(*one) : std::nan(""));
    return plan.estimate(values, error);
  };
  SteadyState steady;
  for (std::size_t s = 0; s < finest.mean.size(); ++s)
    steady.mean.push_back(estimate([&](const Coexistence& one) { return one.mean[s]; }, 0).value);
  for (const auto& value : finest.eigenvalues) {
    const auto nearest = [&](const Coexistence& one) {
      const auto match =
          std::ranges::min_element(one.eigenvalues, {}, [&](const auto& other) { return std::abs(other - value); });
      return match != one.eigenvalues.end() ? *match : std::complex<double>(std::nan(""));
    };
    const Estimate real = estimate([&](const Coexistence& one) { return nearest(one).real(); }, noise);
    const Estimate imaginary = estimate([&](const Coexistence& one) { return nearest(one).imag(); }, noise);
    if (steady.eigenvalues.empty()) steady.error = real.error;
    steady.eigenvalues.emplace_back(real.value, value.imag() == 0 ? 0 : imaginary.value);
  }
  sort_rightmost_first(steady.eigenvalues);
  if (!steady.eigenvalues.empty()) steady.stability = stability_of(steady.eigenvalues[0].real(), steady.error);
  return steady;
}

/// Fills in the result from one plan, and returns whether finer grids would improve it.
bool search_on(const GridSequence& grids, const GridPlan& plan, std::size_t patch, SteadyStateSearch& result) {
  const Problem& problem = *grids.finest().problem;
  const std::string too_coarse =
      fmt::format("it was not determined: the finest grid that can be factorised, of {:.0f} cells, does not resolve ",
                  problem.grid().count());
  result = {{}, too_coarse + "the patch"};
  if (!grids.resolves(patch)) return true;
  const ByLevel found = solve_on_each_grid(grids, plan.grids().size(), patch);
  const auto& finest = found[GridPlan::finest];
  result.reason = "none was found, which does not prove that there is none";
  if (!finest) return false;

  const double noise = solver_noise * spectral_radius(finest->eigenvalues) + rounding * problem.largest_radius();
  SteadyState steady = extrapolated(plan, found, *finest, noise);
  result.reason = too_coarse + "short ripples that may grow on it";
  if (finest->hides_instability() && steady.stability != Stability::unstable) return true;
  if (finest->hides_instability())
    steady.error = std::max(steady.error, finest->subgrid_growth - steady.eigenvalues[0].real());
  result = {steady, grids.patches() > 1 ? fmt::format("in patch {}", patch + 1) : ""};
  // A line is cheap enough to refine until the coarsest grid, too, has the ripples that grow.
  const auto& coarsest = problem.grid().dimension == 1 && found[0] ? found[0] : finest;
  return finest->hides_instability() || coarsest->hides_instability() ||
         (steady.stability == Stability::marginal && is_grid_error(steady.error, noise));
}

}  // namespace

std::optional<Coexistence> find_coexistence(const System& patch, const Fields* guess) {
  const auto state = settle(patch, guess);
  if (!state) return {};
  Coexistence found{patch.problem().make_fields(),
                    rightmost_eigenvalues(patch, patch.jacobian_blocks(0, *state), eigenvalue_count),
                    {},
                    subgrid_growth(patch, *state)};
  patch.unpack(*state, found.state);
  for (int s = 0; s < state->species(); ++s) found.mean.push_back(patch.region().mean((*state)[s]));
  return found;
}

SteadyStateSearch coexistence_steady_state(const Team& team, const Specification& specification, std::size_t patch) {
  SteadyStateSearch result;
  try {
    std::optional<GridPlan> plan(std::in_place, specification, Effort::coupled);
    while (plan && search_on(GridSequence(team, specification, *plan), *plan, patch, result))
      plan = plan->refined(specification);
  } catch (const Error& error) {
    if (error.status() != Status::numerical_failure) throw;
    if (!result.found) result.reason = error.what();
  }
  return result;
}

bool rules_out_coexistence(const Specification& specification, const Permanence& permanence) {
  return specification.kinetics.model->rules_out_allee_effect() &&
         std::ranges::count(permanence.dies_out, specification.species[1].name) > 0;
}

}  // namespace ecotone
