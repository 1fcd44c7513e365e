#pragma once

#include "experiment/specification.hpp"

namespace ecotone {

/// The period of the stable cycle around an unstable equilibrium of the reactions, as a fixed point of a Poincare map.
/// It shares no stepping code with the simulations that test it. None if no cycle is found.
std::optional<double> cycle_period(const Specification& specification, const Equilibrium& equilibrium);

}  // namespace ecotone
