#include "stepping/costs.hpp"

#include <bit>

#include "stepping/chebyshev.hpp"
#include "stepping/integrator.hpp"

namespace ecotone {
namespace {

/// Nanoseconds for a stabilised step: once, and for each cell of a species with and for each stencil pass. Starting a
/// loop costs as much as some cells.
constexpr double stabilized_overhead = 1000, cell_cost = 3, pass_cost = 0.25, cells_in_overhead = 100;
/// Other movement than plain diffusion costs this much more.
constexpr double movement_factor = 4;
/// The same for a Rosenbrock step, with direct solves and with multigrid.
constexpr double implicit_overhead = 100'000, direct_cell_cost = 500, multigrid_cell_cost = 5000;
/// The switch is for good, so it must win by this factor, in a run that would take a second.
constexpr double clear_gain = 2, least_run_cost = 1e9;
/// A third-order method takes about this share of the fourth order's step, and of the fastest growth time.
constexpr double implicit_step_share = 0.3;

/// Numbers for each cell and species: ghost layers, PETSc's stages, and its matrices and multigrid for each entry in a
/// row.
constexpr double padding = 1.06, explicit_values = 30, implicit_values = 70, values_for_an_entry = 10;
/// A flux has its own copies of the state, of the correction and of its coefficients.
constexpr double values_for_a_flux = 10;

}  // namespace

bool favours_implicit_method(const Workspace& workspace, double step, double target) {
  const Problem& problem = workspace.system.problem();
  const Progress& progress = workspace.progress;
  const double cells = problem.grid().count(), interval = problem.specification().output.every;
  double stabilized_cost = stabilized_overhead;
  for (int s = 0; s < problem.species(); ++s) {
    const bool is_plain = problem.flux(s) == nullptr;
    const double passes =
        CorrectorPolynomial::degree(4, step / 2, is_plain ? problem.radius(s) : progress.transport_radius);
    stabilized_cost +=
        (cells + cells_in_overhead) * (cell_cost + pass_cost * passes) * (is_plain ? 1 : movement_factor);
  }
  const double implicit_cost =
      implicit_overhead +
      cells * problem.species() * (problem.grid().dimension < 2 ? direct_cell_cost : multigrid_cell_cost);
  const auto wins_with = [&](double implicit_step) {
    return stabilized_cost / step > clear_gain * implicit_cost / implicit_step;
  };
  const double left = workspace.settings.end.value_or(target) - progress.time;
  if (!(stabilized_cost / step * left > least_run_cost) || !wins_with(implicit_step_share / progress.growth) ||
      !wins_with(interval > 0 ? interval : target - progress.time) || !wins_with(workspace.options.longest_step))
    return false;
  // Tiny steps show only rounding as their error, so the solution's own rate of change gives a second estimate.
  double rate = 0;
  for (const auto& one : progress.species) rate = std::max(rate, one.scale > 0 ? one.rate / one.scale : 0);
  return wins_with(
      std::max(implicit_step_share * progress.accurate_step, std::cbrt(workspace.settings.tolerance) / rate));
}

double stepping_bytes_per_cell(const Specification& specification) {
  const auto species = static_cast<double>(specification.species.size());
  const int dimension = specification.domain.grid.dimension;
  double values = specification.domain.inside ? 2 : 1;
  for (const auto& parameter : specification.kinetics.parameters)
    values += parameter.second.value.uses(variable::space) ? 1 : 0;
  for (const auto& one : specification.species) values += one.transport.diffusion.value.is_constant() ? 0 : dimension;
  for (int s = 0; s < species; ++s) {  // a flux on each link, and its slopes by each density there and in the cells
    const Transport& transport = specification.species[s].transport;
    const int inputs = std::popcount((variables_of(transport.formulas()) & variable::species) | variable::only(s));
    values += transport.is_plain() ? 0 : values_for_a_flux + inputs * (3 + 4 * dimension);
  }
  switch (specification.time.method) {
    case Method::automatic:
    case Method::stabilized:
      return sizeof(double) * (values + species * stabilized_order(specification.time) + padding * (2 * species + 1));
    case Method::explicit_runge_kutta: return sizeof(double) * (values + explicit_values * species);
    default:
      return sizeof(double) * (values + species * (implicit_values + values_for_an_entry * (species + 2 * dimension)));
  }
}

}  // namespace ecotone
