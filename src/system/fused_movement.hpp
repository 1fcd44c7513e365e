#pragma once

#include "space/flux.hpp"
#include "space/stencil.hpp"
#include "system/system.hpp"

namespace ecotone {

/// The species with more than plain diffusion, as the stabilised method needs them: their rates, and polynomials in
/// an operator L that has the stiff part of their Jacobian. The choice of L affects the cost and the longest step, and
/// not the order. Arrays are padded and indexed by species. All members are collective.
class FusedMovement {
 public:
  using Arrays = std::span<double* const>;
  /// The range of a species' densities.
  struct Range {
    double least, scale;
  };

  /// The system must hold every species in the whole habitat. None if all of them diffuse plainly, or stand still.
  static std::unique_ptr<FusedMovement> of(const System& system);

  FusedMovement(const FusedMovement&) = delete;
  FusedMovement& operator=(const FusedMovement&) = delete;
  virtual ~FusedMovement() = default;

  /// Those that it corrects.
  [[nodiscard]] const std::vector<int>& members() const { return members_; }
  /// Whether L has the reactions' Jacobian too, so that their decay does not limit the step.
  [[nodiscard]] virtual bool takes_reactions() const { return false; }
  /// Adds weight times their movement to the members' residuals, and takes L at these densities. Returns a bound on
  /// its spectral radius.
  double add_rates(double time, Arrays densities, std::span<const Range> ranges, double weight, Arrays residuals);
  /// Sets the members' corrections to p(L) (r + weight L e), where r are their residuals, and e the corrections that
  /// the other species have already.
  virtual void correct(const Recurrence& polynomial, double weight, Arrays residuals,
                       std::span<double*> corrections) = 0;

 protected:
  FusedMovement(Problem& problem, std::vector<int> members);
  /// Returns the bound on this rank.
  virtual double linearise(const Flux::State& state, std::span<const Range> ranges, double weight) = 0;

  Problem& problem_;
  std::vector<int> members_;
  VariableSet inputs_ = 0;
};

Reactions::Rows rows_at(const Flux::State& state, const Span& span);

/// Whether the Laplacian of D w, for the movement matrix D, has all the stiffness of the movement: within closed walls,
/// and where no coefficient but a motility or a velocity varies in space or steers another species' diffusion.
bool is_stiff_by_matrix_alone(const Specification& specification);

// The choices of L, cheapest first. The first two need that condition, and give none where they do not apply.

/// Each species' own constant diffusivity, where the movers follow only species with plain diffusion.
std::unique_ptr<FusedMovement> fuse_with_constant_diffusion(Problem& problem, const std::vector<int>& movers);
/// The Laplacian of D w and the reactions' Jacobian, for up to three species in a box.
std::unique_ptr<FusedMovement> fuse_with_local_matrices(Problem& problem);
/// The Jacobian of the fluxes, which serves any of them within any walls.
std::unique_ptr<FusedMovement> fuse_with_jacobian(Problem& problem, std::vector<int> movers);

}  // namespace ecotone
