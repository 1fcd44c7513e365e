#include "system/peclet.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "experiment/movement.hpp"
#include "space/flux.hpp"
#include "space/problem.hpp"

namespace ecotone {
namespace {

/// At this Peclet number the fitted flux has a third more diffusion than the equations.
constexpr double resolved_peclet = 2;

}  // namespace

Words drift_warnings(const Specification& specification, std::span<const double> peclet_numbers) {
  Words warnings;
  for (std::size_t s = 0; s < peclet_numbers.size(); ++s) {
    const double peclet = peclet_numbers[s];
    const std::string& name = specification.species[s].name;
    if (peclet >= endless_peclet) {
      warnings.push_back(
          fmt::format("'{}' drifts where it does not diffuse, so the cell Peclet number is infinite and the grid "
                      "limits accuracy: it smears fronts, and its error is of first order",
                      name));
    } else if (peclet > resolved_peclet) {
      warnings.push_back(
          fmt::format("the cell Peclet number of '{}' reaches {:.3g}, so the grid limits accuracy: it smears fronts "
                      "and thin layers. Cells {:.0f} times as fine would resolve them",
                      name, peclet, std::ceil(peclet / resolved_peclet)));
    }
  }
  return warnings;
}

Words drift_warnings(const Team& team, const Specification& specification) {
  const auto drifts = [](const Species& one) {
    return has_velocity(one.transport) || std::ranges::any_of(one.transport.taxis, [](const Response& taxis) {
             return taxis.signal.uses(variable::space);
           });
  };
  if (std::ranges::none_of(specification.species, drifts)) return {};
  const Problem problem(team, specification);
  Array everywhere = problem.partition().make_padded();
  std::ranges::fill(everywhere, 1);
  const std::vector<const double*> densities(problem.species(), everywhere.data());
  std::vector<double> peclet_numbers(problem.species());
  for (int s = 0; s < problem.species(); ++s) {
    if (const Flux* flux = problem.flux(s)) peclet_numbers[s] = flux->drift({0, densities, variable::species}).peclet;
  }
  team.reduce(peclet_numbers, MPI_MAX);
  return drift_warnings(specification, peclet_numbers);
}

}  // namespace ecotone
