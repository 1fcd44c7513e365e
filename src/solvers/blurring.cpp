#include "solvers/blurring.hpp"

#include "solvers/interpolation.hpp"
#include "system/system.hpp"

namespace ecotone {
namespace {

/// A feature counts if it is more than this share of its coefficient's largest size.
constexpr double visible_share = 0.1;

/// The entries of the reactions' Jacobian, and then the coefficients of movement, on the habitat's cells.
std::vector<std::vector<double>> coefficients_of(const System& system, std::span<const double> densities) {
  Fields state = system.make_state();
  for (int s = 0; s < state.species(); ++s) std::ranges::fill(state[s], densities[s]);
  std::vector<std::vector<double>> fields;
  for (const Fields& matrix : {system.jacobian_blocks(0, state), system.diffusivities(0, state)}) {
    for (int entry = 0; entry < matrix.species(); ++entry)
      fields.emplace_back(matrix[entry].begin(), matrix[entry].end());
  }
  for (const Species& species : system.problem().specification().species) {
    for (const Expression& formula : species.transport.is_plain() ? Expressions() : species.transport.formulas()) {
      if (formula.uses(variable::space) && !formula.uses(variable::species))
        fields.push_back(
            system.region().pack(Coefficient(system.problem().habitat(), {formula, {}}, false).cell_means()));
    }
  }
  return fields;
}

double least(const Region& region, std::span<const double> values) {
  return region.team().min(values.empty() ? HUGE_VAL : std::ranges::min(values));
}

/// The largest difference between a field on the fine grid and its interpolant from the coarse one.
double largest_miss(const System& coarse, std::vector<double> rough, const System& fine, std::span<const double> exact,
                    double size) {
  const double lift = 2 * size;  // interpolation takes zero for "outside"
  std::vector<double> owned(coarse.problem().partition().owned().volume());
  for (double& value : rough) value += lift;
  coarse.region().unpack(rough, owned);
  std::vector<double> misses = fine.region().pack(interpolate(coarse.problem(), owned, fine.problem()));
  std::ranges::transform(misses, exact, misses.begin(),
                         [&](double value, double truth) { return value == 0 ? 0 : value - lift - truth; });
  return fine.region().largest_magnitude(misses);
}

}  // namespace

bool blurs_coefficients(Problem& coarse, Problem& fine, std::span<const double> densities) {
  const Specification& specification = fine.specification();
  VariableSet used = variables_of(specification.reactions());
  for (const Species& species : specification.species) {
    used |= variables_of(species.transport.formulas());
    if (species.transport.inside) used |= species.transport.inside->value.variables();
  }
  if ((used & (variable::coordinates | variable::rasters)) == 0 || coarse.grid().count() >= fine.grid().count())
    return false;
  const System on_coarse(coarse), on_fine(fine);
  const Region &few = on_coarse.region(), &many = on_fine.region();
  const auto rough = coefficients_of(on_coarse, densities), exact = coefficients_of(on_fine, densities);
  for (std::size_t k = 0; k < exact.size(); ++k) {
    const double size = many.largest_magnitude(exact[k]), visible = visible_share * size;
    if (size == 0) continue;
    if (many.max(exact[k]) > few.max(rough[k]) + visible || least(many, exact[k]) < least(few, rough[k]) - visible)
      return true;
    // A formula's jump is followed within cells, and staggered grids show its error. A raster can jump at every pixel.
    if ((used & variable::rasters) != 0 && largest_miss(on_coarse, rough[k], on_fine, exact[k], size) > visible)
      return true;
  }
  return false;
}

}  // namespace ecotone
