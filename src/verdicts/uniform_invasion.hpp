#pragma once

#include "verdicts/permanence.hpp"

namespace ecotone {

class RateDerivatives;

/// The invasion rates at each boundary equilibrium and their verdict, where those are steady states of the habitat too.
Permanence uniform_permanence(const Specification& specification, const WellMixed& kinetics,
                              const RateDerivatives* derivatives = nullptr);

}  // namespace ecotone
