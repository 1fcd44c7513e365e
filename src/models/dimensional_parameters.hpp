#pragma once

#include "models/model.hpp"

namespace ecotone {

/// Duque (1.1)-(1.2), less the constant alpha in the response: what the Beddington-DeAngelis family shares.
inline std::vector<Parameter> beddington_family_parameters() {
  return {{"r", "prey growth rate", 1, Parameter::Range::any},
          {"K", "prey carrying capacity", 100, Parameter::Range::positive},
          {"mu", "attack rate", 2},
          {"beta", "handling time", 1},
          {"gamma", "interference among predators", 0.5},
          {"epsilon", "conversion efficiency", 0.5},
          {"nu", "predator death rate", 0.3}};
}

}  // namespace ecotone
