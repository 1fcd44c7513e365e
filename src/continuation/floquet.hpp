// How disturbances of a cycle grow from one period to the next.
#pragma once

#include "continuation/orbit_solver.hpp"

namespace ecotone {

struct Floquet {
  /// The logarithms of the multipliers, rightmost first, but for those of a shift in time or round a ring. On a line
  /// only those outside the unit circle, and the first within, are accurate.
  Spectrum logarithms;
  double error = 0;  ///< of their real parts, where those are small
};

/// Against disturbances that the cycle's own equations hold. Throws a numerical failure if they are not finite.
Floquet floquet_of(const LinearisedOrbit& linearised);

/// Whether an absent species neither grows nor fades when it is rare.
bool has_neutral_invader(const LinearisedOrbit& linearised);

/// A ripple with Laplacian eigenvalue mu on a uniform cycle obeys dx/dt = (J(t) - mu D(t)) x.
class UniformDisturbances {
 public:
  UniformDisturbances(const LinearisedOrbit& linearised, bool with_movement);

  /// The logarithm of a ripple's largest multiplier.
  [[nodiscard]] std::complex<double> leading(double mu) const { return logarithms(mu)[0]; }
  /// Of all its multipliers. At mu = 0 the shift in time is taken out, which leaves one multiplier of zero.
  [[nodiscard]] Spectrum logarithms(double mu) const;
  /// How far the steps fail to carry the cycle's own velocity round.
  [[nodiscard]] double misfit() const { return misfit_; }
  /// Beyond this, movement outweighs the reactions for every species that moves.
  [[nodiscard]] double damped_mu() const { return damped_mu_; }
  [[nodiscard]] bool has_immobile() const { return has_immobile_; }

 private:
  struct Step {
    double duration;
    std::vector<SparseMatrix> jacobians, movements;  ///< at the stages
    std::vector<double> direction;                   ///< of the cycle, if this ends one of its intervals
  };
  void note_scales(const Dense& jacobian, const Dense& movement);

  const Radau& scheme_;
  std::vector<std::size_t> places_;
  std::vector<Step> steps_;
  mutable double misfit_ = 0;
  double damped_mu_ = 0;
  bool has_immobile_ = false;
};

}  // namespace ecotone
