#pragma once

#include "verdicts/domain_modes.hpp"
#include "verdicts/equilibria.hpp"

namespace ecotone {

/// The dispersion relation at an equilibrium; none if a diffusivity varies or the equilibrium is singular.
std::optional<Dispersion> dispersion_at(const Specification& specification, const WellMixed& kinetics,
                                        const Equilibrium& equilibrium);

/// The movement matrix at some densities; none if it varies in space or time, or is not finite.
std::optional<Dense> movement_at(const Specification& specification, std::span<const double> state);

/// Whether ripples on a uniform state part into the modes of the Laplacian, and if not, why.
bool has_modes(const Specification& specification);
std::string why_no_modes(const Specification& specification);

/// Of a box or a shape. Collective.
DomainModes domain_modes(const Team& team, const Specification& specification, const Dispersion& dispersion,
                         ModeDetail detail);

Turing turing_analysis(const Team& team, const Specification& specification, const WellMixed& kinetics);

}  // namespace ecotone
