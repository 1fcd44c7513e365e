#pragma once

#include "petsc/handle.hpp"
#include "space/diffusion.hpp"
#include "space/region.hpp"

namespace ecotone {

/// How one member's movement depends on another's density: in the same cell, and then across each face.
struct Coupling {
  int row, column;
  Fields entries;
};

/// What a system's Jacobian has beside plain diffusion, packed on its region.
struct Jacobian {
  Fields blocks{};                   ///< of the reactions: one field for each entry, row by row
  std::vector<Coupling> movement{};  ///< of the members that have more than plain diffusion
  double transport_radius = 0;       ///< a bound on the spectral radius of all but the reactions
  /// With any `movement`: the movement matrix in each cell, laid out as the blocks are, and the most that a drift's
  /// square speed is of its diffusivity.
  Fields diffusivities{};
  double drift_rate = 0;
};

/// J = L + R + C on a region: plain diffusion, a block R in each cell that couples its species, and the couplings C of
/// other movement. Vectors hold the species of a cell together. All members are collective.
class Linearisation {
 public:
  /// The symmetric form is M^(1/2) J M^(-1/2), which has the same spectrum.
  enum class Form { plain, symmetric };

  /// The members in `coupled`, a bit for each, get only their links from their `Diffusion`.
  Linearisation(Region region, const std::vector<const Diffusion*>& species, Form form = Form::plain,
                VariableSet coupled = 0);

  /// A matrix with J's pattern.
  [[nodiscard]] petsc::Matrix make_matrix() const;
  /// Sets `matrix` to shift - J. With no blocks R is zero, and so is an entry that is not finite, at a singular state.
  void assemble_shifted(Mat matrix, double shift, const Jacobian& jacobian) const;
  /// product = J direction.
  void apply(const Jacobian& jacobian, std::span<const double> direction, std::span<double> product) const;

 private:
  void add_couplings(Mat matrix, const std::vector<Coupling>& couplings) const;

  Region region_;
  int species_;
  petsc::Matrix diffusion_;
};

}  // namespace ecotone
