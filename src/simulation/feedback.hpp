#pragma once

#include "solvers/dense.hpp"
#include "system/system.hpp"

namespace ecotone {

/// The reactions of a system's cells at one state, without their neighbours. Does not communicate.
class LocalReactions {
 public:
  LocalReactions(const System& system, double time, const Fields& state);

  [[nodiscard]] double rate(Index cell, int species) const { return rates_[cell * species_ + species]; }
  /// The Jacobian among some species, less each density's own rate per head on the diagonal. About a steady state w,
  /// a disturbance z w obeys a diffusion that loses nothing, even at a lethal edge, and these reactions. So this block
  /// is free of the growth that merely makes up for emigration, and at an equilibrium it is the Jacobian.
  [[nodiscard]] Dense relative_block(Index cell, const std::vector<int>& present) const;
  /// The movement matrix among the same species.
  [[nodiscard]] Dense movement(Index cell, const std::vector<int>& present) const;

 private:
  const System& system_;
  const Fields& state_;
  int species_;
  std::vector<double> rates_;
  Fields blocks_, diffusivities_;
};

/// The squared wavenumbers mu > 0, rising, at which B - mu D is singular: the edges of the bands in which a standing
/// ripple grows. An odd number means that it grows at mu = 0 too, as between two stable states.
std::vector<double> neutral_ripples(const Dense& block, Dense movement);

/// What in the reactions could hold up unevenness that the habitat does not impose, anywhere in a steady state.
struct Feedback {
  bool is_turing = false;    ///< ripples of some length grow, and longer ones do not
  bool is_bistable = false;  ///< the longest ripples grow
  /// The first species whose density in some cell is not fixed by the other species and the neighbouring cells.
  std::optional<int> unfixed;
};

/// `state` is packed on the whole habitat, and `scales` are the species' largest magnitudes. Collective.
Feedback feedback_in(const System& system, double time, const Fields& state, const std::vector<double>& scales);

/// A share of a species' largest density below which a difference is no pattern.
inline constexpr double uniform_within = 1e-3;

}  // namespace ecotone
