#pragma once

#include "space/diffusion.hpp"

namespace ecotone {

/// The derivative of one species' rate by one density, in each cell and its neighbours. Padded, and set in the owned
/// cells of the species' habitat.
struct FluxSlopes {
  Array centre;
  std::array<Array, 6> faces;
};

/// How strongly drift outweighs diffusion, at its worst on this rank. A lone jump does not count: the flux is exact
/// there.
struct DriftMeasure {
  double rate = 0;    ///< speed^2 over the diffusivity, the grid's own included
  double peclet = 0;  ///< speed times a cell's width, over the diffusivity
};

/// The one discretisation of a species' movement where that is more than plain diffusion. What leaves one cell enters
/// the next, and the Jacobian is derived from the same formulas. Nothing here communicates.
class Flux {
 public:
  /// Padded arrays by species, with one layer of ghosts filled.
  struct State {
    double time = 0;
    std::span<const double* const> densities;
    VariableSet absent = 0;  ///< zero in the formulas, and not read
  };

  /// The habitat is the species' own. Refuses a coefficient that is out of its range.
  Flux(const Habitat& habitat, const Specification& specification, int species, Conductance conductance);
  Flux(const Flux&) = delete;
  Flux& operator=(const Flux&) = delete;
  ~Flux();

  /// Diffusion at unit rate within the same walls. It gives the masses, the open faces and the boundary values.
  [[nodiscard]] Diffusion& geometry() const;
  /// The densities that the flux depends on, the species' own included.
  [[nodiscard]] VariableSet inputs() const;
  /// Whether its slopes are the same in every state and at every time.
  [[nodiscard]] bool has_fixed_slopes() const;

  /// Adds weight dw/dt to the owned cells of a padded array.
  void add_rates(const State& state, double weight, double* rates) const;
  /// One for each species in `columns`, in their order.
  void linearise(const State& state, VariableSet columns, std::vector<FluxSlopes>& slopes) const;
  [[nodiscard]] DriftMeasure drift(const State& state) const;
  /// Whether a wall lets in individuals in proportion to those that are there, as dw/dn = 0 does upstream.
  [[nodiscard]] bool has_inflow(const State& state) const;

 private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};

/// The largest eigenvalue of minus a box's Laplacian, which belongs to its shortest ripple.
double largest_mu(const Grid& grid);

}  // namespace ecotone
