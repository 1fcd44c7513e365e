#pragma once

#include "space/flux.hpp"
#include "space/stencil.hpp"
#include "system/system.hpp"

namespace ecotone {

/// The species with more than plain diffusion, as the stabilised method needs them: their rates, and polynomials in
/// an operator L that has the stiff part of their Jacobian. Arrays are padded and indexed by species. All members are
/// collective.
class FusedMovement {
 public:
  using Arrays = std::span<double* const>;

  /// The system must hold every species in the whole habitat. None if all of them diffuse plainly, or stand still.
  static std::unique_ptr<FusedMovement> of(const System& system);

  FusedMovement(const FusedMovement&) = delete;
  FusedMovement& operator=(const FusedMovement&) = delete;
  virtual ~FusedMovement() = default;

  [[nodiscard]] const std::vector<int>& movers() const { return movers_; }
  /// Adds weight dw/dt to the movers' residuals, and takes L at these densities. Returns a bound on its spectral
  /// radius.
  double add_rates(double time, Arrays densities, double weight, Arrays residuals);
  /// Turns the movers' residuals r into p(L) (r + weight L e), where e are the corrections that the other species
  /// have already, and sets their corrections to that.
  virtual void correct(const Recurrence& polynomial, double weight, Arrays residuals,
                       std::span<double*> corrections) = 0;

 protected:
  FusedMovement(Problem& problem, std::vector<int> movers);
  /// Returns the bound on this rank.
  virtual double linearise(const Flux::State& state) = 0;

  Problem& problem_;
  std::vector<int> movers_;
  VariableSet inputs_ = 0;
};

/// L is the Jacobian itself, which serves any flux within any walls.
std::unique_ptr<FusedMovement> fuse_by_jacobian(Problem& problem, std::vector<int> movers);
/// L w is the Laplacian of D w, for the movement matrix D, which is several times cheaper. None unless that has all the
/// stiffness: within closed walls, and where no coefficient but a motility or a velocity varies in space.
std::unique_ptr<FusedMovement> fuse_by_movement_matrix(Problem& problem, const std::vector<int>& movers);

}  // namespace ecotone
