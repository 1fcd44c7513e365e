#pragma once

#include "formula/row_program.hpp"
#include "space/diffusion.hpp"
#include "space/stored_parts.hpp"

namespace ecotone {

/// A species' flux out through those pieces of one face, or of the rim, that are not sealed. The conditions of all the
/// species that it follows give their values and gradients there. Nothing here communicates.
class WallFlux {
 public:
  struct Piece {
    Cell cell;
    Diffusion::Opening opening;
    double mass;
  };
  /// Padded arrays, by species.
  using Densities = std::span<const double* const>;

  WallFlux(const Habitat& habitat, const Specification& specification, int species, int face,
           std::vector<Piece> pieces);

  [[nodiscard]] VariableSet inputs() const { return flux_.variables() & variable::species; }
  /// Adds weight dw/dt to a padded array. The `absent` species are zero.
  void add_rates(double time, Densities densities, VariableSet absent, double weight, double* rates) const;
  /// Adds the derivative of dw/dt by a density in the same cell.
  void add_slopes(double time, Densities densities, VariableSet absent, int species, double* slopes) const;

 private:
  /// With no species, the flux itself.
  void add(double time, Densities densities, VariableSet absent, int species, double weight, double* result) const;

  StoredParts parts_;
  Expression flux_;
  std::vector<Index> offsets_;                    ///< padded
  std::vector<double> shares_;                    ///< area over mass
  std::vector<std::pair<int, Array>> constants_;  ///< for a variable, its value on each piece
  mutable std::map<std::pair<VariableSet, int>, RowProgram> programs_;
  mutable std::vector<RowProgram::Slot> slots_;
  mutable Array gathered_;
};

}  // namespace ecotone
