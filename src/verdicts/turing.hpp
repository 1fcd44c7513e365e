#pragma once

#include "petsc/collective.hpp"
#include "verdicts/dispersion.hpp"
#include "verdicts/equilibria.hpp"

namespace ecotone {

/// The dispersion relation at an equilibrium; none if a diffusivity varies or the equilibrium is singular.
std::optional<Dispersion> dispersion_at(const Specification& specification, const WellMixed& kinetics,
                                        const Equilibrium& equilibrium);

/// Why this domain has no Turing modes to speak of; empty if it has.
std::string why_no_modes(const Specification& specification);

struct DomainModes {
  std::optional<Mode> fastest;
  double error = 0;  ///< of its growth rate
  std::vector<Mode> growing;
  bool complete = true;
};

/// The domain's non-uniform modes: in closed form on a box, from SLEPc on a shape. Collective.
DomainModes domain_modes(const Team& team, const Specification& specification, const Dispersion& dispersion,
                         bool list_growing = true);

/// A box's modes up to a value of mu, growing or not.
std::vector<Mode> lowest_box_modes(const Domain& domain, const Dispersion& dispersion, double highest,
                                   std::size_t most);

Turing turing_analysis(const Team& team, const Specification& specification, const WellMixed& kinetics);

}  // namespace ecotone
