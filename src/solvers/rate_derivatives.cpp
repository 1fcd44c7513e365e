#include "solvers/rate_derivatives.hpp"

#include <cmath>
#include <numeric>

#include "formula/calculus.hpp"
#include "solvers/adjoint.hpp"
#include "system/transport_derivative.hpp"

namespace ecotone {
namespace {

/// The relative error that the solvers leave in a derivative.
constexpr double solver_noise = 1e-8;

/// mass_a psi_a phi_b for each entry (a, b) of the rare species' block: what sigma gains by a unit added to it.
Fields entry_weights(const Fields& masses, const Eigenfunctions& functions) {
  const int n = masses.species();
  Fields weights(n * n, masses.cells());
  for (int entry = 0; entry < n * n; ++entry) {
    for (Index i = 0; i < masses.cells(); ++i)
      weights[entry][i] = masses[entry / n][i] * functions.left[entry / n][i] * functions.right[entry % n][i];
  }
  return weights;
}

/// Adds weights[k] values[first + k] for all k. A cell that the weight does not reach may hold a singular value.
void add_products(const Fields& weights, const Fields& values, int first, std::span<double> sums) {
  for (int k = 0; k < weights.species(); ++k) {
    const auto weight = weights[k], value = values[first + k];
    for (Index i = 0; i < weights.cells(); ++i) sums[i] += weight[i] != 0 ? weight[i] * value[i] : 0;
  }
}

/// d(psi.A phi)/du, for each settled species and cell.
Fields pull_on_settled(const System& rare, const std::vector<int>& settled, const Fields& state,
                       const Fields& weights) {
  Expressions slopes;
  for (const int s : settled) {
    for (const Expression& reaction : rare.reactions()) {
      for (const int column : rare.members()) slopes.push_back(derivative(derivative(reaction, column), s));
    }
  }
  const Reactions& reactions = rare.problem().reactions();
  Fields values(static_cast<int>(slopes.size()), state.cells()), pull(static_cast<int>(settled.size()), state.cells());
  reactions.evaluate(reactions.compile(slopes), rare.region().spans, state, values, true);
  for (int k = 0; k < pull.species(); ++k) add_products(weights, values, k * weights.species(), pull[k]);
  return pull;
}

}  // namespace

const Expressions& RateDerivatives::formulas_for(Species species) const {
  const auto [entry, is_new] = formulas_.try_emplace({species.rare, species.settled});
  Expressions& formulas = entry->second;
  if (!is_new) return formulas;
  const std::vector<int> rare = members_in(species.rare);
  for (const Variation& variation : variations_) {
    const auto slope = [&](int s, VariableSet present) {
      return variation.species.empty() ? 0 : substitute(variation.species[s].reaction, variable::species & ~present, 0);
    };
    for (const int row : rare) {
      for (const int column : rare) formulas.push_back(derivative(slope(row, species.rare | species.settled), column));
    }
    for (const int s : members_in(species.settled)) formulas.push_back(slope(s, species.settled));
  }
  return formulas;
}

bool RateDerivatives::has_formulas() const {
  return std::ranges::any_of(variations_, [](const Variation& one) { return !one.species.empty(); });
}

RateDerivatives::OnGrid RateDerivatives::on_grid(const System& patch, Species species, const Fields& state, double rate,
                                                 std::span<const double> function) const {
  if (!has_formulas())
    return {std::vector(variations_.size(), std::nan("")), std::vector<std::vector<double>>(variations_.size())};
  const Problem& problem = patch.problem();
  const Region& region = patch.region();
  const System rare = patch.restricted(members_in(species.rare), species.settled);
  const std::vector<int> settled = members_in(species.settled);
  const Eigenfunctions functions = principal_functions(rare, state, rate, function);
  const Fields weights = entry_weights(masses_of(rare), functions);

  Fields adjoint, adjoint_weights;
  if (!settled.empty()) {
    const System residents = patch.restricted(settled);
    adjoint = solve_adjoint(residents, state, pull_on_settled(rare, settled, state, weights));
    adjoint_weights = masses_of(residents);
    std::ranges::transform(adjoint_weights.all(), adjoint.all(), adjoint_weights.all().begin(), std::multiplies<>());
  }

  Fields slopes(static_cast<int>(formulas_for(species).size()), region.size);
  patch.team().together([&] {
    const Reactions reactions(problem.habitat(), problem.specification(), formulas_for(species));
    reactions.evaluate(reactions.compile(reactions.rates()), region.spans, state, slopes, true);
  });

  OnGrid result;
  int first = 0;
  for (const Variation& variation : variations_) {
    std::vector<double> by_cell(region.size, variation.species.empty() ? std::nan("") : 0);
    add_products(weights, slopes, first, by_cell);
    add_products(adjoint_weights, slopes, first + weights.species(), by_cell);
    first += weights.species() + adjoint_weights.species();
    for (int k = 0; k < rare.member_count() && !variation.species.empty(); ++k)
      add_transport_derivative(patch, variation, {rare.members()[k], functions.left[k], functions.right[k], false},
                               by_cell);
    for (int k = 0; k < adjoint.species() && !variation.species.empty(); ++k)
      add_transport_derivative(patch, variation, {settled[k], adjoint[k], state[settled[k]], true}, by_cell);
    result.totals.push_back(std::accumulate(by_cell.begin(), by_cell.end(), 0.0));
    std::vector<double>& map = result.maps.emplace_back();
    if (!variation.is_map || variation.species.empty()) continue;
    map = std::move(by_cell);
    region.for_each([&](const Cell&, Index position, Index offset) {
      map[position] /=
          problem.grid().cell_volume() * (problem.habitat().is_shaped() ? problem.habitat().weights()[offset] : 1);
    });
  }
  patch.team().reduce(result.totals, MPI_SUM);
  return result;
}

void RateDerivatives::add_maps(const std::string& rate, const OnGrid& found, const Region& region, const Cell& corner,
                               PatchFields& fields) const {
  for (std::size_t k = 0; k < variations_.size(); ++k) {
    if (variations_[k].is_map && !variations_[k].species.empty())
      fields.add("sensitivity of " + rate + " to " + variations_[k].key, region, corner, found.maps[k]);
  }
}

Sensitivity RateDerivatives::well_mixed(const Specification& specification, Species species,
                                        std::span<const double> state, double rate) const {
  Specification mixed = specification;
  mixed.domain = {};
  mixed.rasters.clear();
  for (auto& one : mixed.species) one.transport = {};
  // A key that would make the state uneven has no derivative on one cell.
  std::vector<Variation> even = variations_;
  for (Variation& variation : even) {
    const auto is_even = [](const Variation::OfSpecies& slopes) {
      return !slopes.reaction.uses(~variable::species) &&
             std::ranges::all_of(slopes.boundary_values, [](const Expression& slope) { return slope.equals(0); });
    };
    if (!std::ranges::all_of(variation.species, is_even)) variation.species.clear();
  }
  Problem problem(Team(MPI_COMM_SELF), mixed);
  const System cell(problem);
  Fields densities = cell.make_state();
  std::ranges::copy(state, densities.all().begin());
  const std::vector<double> totals =
      RateDerivatives(even).on_grid(cell, species, densities, rate, std::array{1.0}).totals;
  Sensitivity result;
  for (std::size_t k = 0; k < totals.size(); ++k) result.emplace_back(variations_[k].key, totals[k]);
  return result;
}

Sensitivity RateDerivatives::extrapolated(const GridSequence& grids,
                                          const std::vector<std::vector<double>>& totals) const {
  Sensitivity result;
  for (std::size_t k = 0; k < variations_.size(); ++k) {
    std::vector<double> values;
    values.reserve(totals.size());
    for (const auto& on_level : totals) values.push_back(on_level.empty() ? std::nan("") : on_level[k]);
    result.emplace_back(variations_[k].key,
                        grids.estimate(values, solver_noise * std::abs(values[GridPlan::finest])).value);
  }
  return result;
}

}  // namespace ecotone
