// Whether a steady state or a cycle attracts, seen by running from near it. All is collective.
#pragma once

#include "system/system.hpp"

namespace ecotone {

enum class Fate { grows, fades, unclear };

struct Disturbance {
  double rate = 0;     ///< at which the leading mode should grow or decay
  double size = 1e-4;  ///< as a share of each density
  /// By species: a density for one that is absent or signed, whose own may be zero. 0 or none for the others.
  std::vector<double> units{};
  bool may_shift = false;  ///< whether a pattern is free to slide or turn, so that a disturbance can leave it moved
};

/// At most this share of a mode's mu is lost on the domain's grid.
double mu_bias(const Domain& domain, double mu);

/// The largest difference, as a share of each species' unit, or else of its largest value in the reference.
double distance(const Problem& problem, const Fields& state, const Fields& reference,
                std::span<const double> units = {});

/// Disturbs a steady state, and leaves the run's end in it. The run lasts until `settings.end` at most.
Fate follow_disturbance(Problem& problem, TimeSettings settings, const Disturbance& disturbance, Fields& state);

/// Where a run comes back to the plane across a cycle's path.
struct Return {
  double time = 0;
  Fields state;
};

/// The plane through a state across its own rate of change.
class Section {
 public:
  Section(Problem& problem, const Fields& state, std::span<const double> units);
  /// Rises through zero where a run passes the state.
  [[nodiscard]] double height(const Fields& state) const;
  /// To first order, from a state near the plane.
  [[nodiscard]] Return crossing(double time, const Fields& state) const;

 private:
  System system_;
  std::vector<double> origin_, normal_;
};

/// The first return of an undisturbed run, near the period given.
Return first_return(Problem& problem, TimeSettings settings, const Fields& state, double period,
                    std::span<const double> units);
/// Disturbs a state of a cycle, and watches its returns.
Fate follow_disturbed_cycle(Problem& problem, TimeSettings settings, const Disturbance& disturbance,
                            const Fields& state, double period);

}  // namespace ecotone
