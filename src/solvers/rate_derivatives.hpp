#pragma once

#include <map>

#include "solvers/grid_sequence.hpp"
#include "solvers/patch_fields.hpp"
#include "system/system.hpp"
#include "system/variation.hpp"

namespace ecotone {

/// The derivatives of a principal eigenvalue by every key at once. The rare species grow at the rate sigma of
/// A(u, p) phi = sigma phi, among settled ones with F(u, p) = 0. With psi the left eigenfunction and psi.phi = 1,
///     dsigma/dp = psi.(dA/dp) phi + nu.dF/dp,    where    -(dF/du)' nu = d(psi.A phi)/du,
/// so one adjoint solve for nu serves all keys. Keys whose formulas do not tell their effect get NaN.
class RateDerivatives {
 public:
  struct Species {
    VariableSet rare = 0, settled = 0;
  };
  /// For each key.
  struct OnGrid {
    std::vector<double> totals;
    std::vector<std::vector<double>> maps;  ///< packed, per unit area; empty unless the key is a map
  };

  explicit RateDerivatives(std::vector<Variation> variations) : variations_(std::move(variations)) {}
  [[nodiscard]] const std::vector<Variation>& variations() const { return variations_; }

  /// Whether the formulas tell the effect of any key.
  [[nodiscard]] bool has_formulas() const;
  /// `function` is the first rare species' part of phi. Collective.
  [[nodiscard]] OnGrid on_grid(const System& patch, Species species, const Fields& state, double rate,
                               std::span<const double> function) const;
  /// At a uniform state, where movement plays no part.
  [[nodiscard]] Sensitivity well_mixed(const Specification& specification, Species species,
                                       std::span<const double> state, double rate) const;
  /// From the totals on each of a sequence's grids, which are empty where they were not found.
  [[nodiscard]] Sensitivity extrapolated(const GridSequence& grids,
                                         const std::vector<std::vector<double>>& totals) const;

  /// As "sensitivity of RATE to KEY".
  void add_maps(const std::string& rate, const OnGrid& found, const Region& region, const Cell& corner,
                PatchFields& fields) const;

  /// Whether `extrapolated` or the maps need one of a sequence's grids.
  static bool needs(const GridSequence& grids, std::size_t level) {
    return level <= GridPlan::finest || level == grids.own_index();
  }

 private:
  /// For each key, the derivatives of the rare species' block of the Jacobian and then of the settled ones' rates.
  [[nodiscard]] const Expressions& formulas_for(Species species) const;

  std::vector<Variation> variations_;
  mutable std::map<std::pair<VariableSet, VariableSet>, Expressions> formulas_;
};

}  // namespace ecotone
