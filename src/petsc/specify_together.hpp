#pragma once

#include "experiment/specification.hpp"
#include "petsc/collective.hpp"

namespace ecotone {

/// `specify` on every rank, with one error between them. Collective.
inline Specification specify_together(const Team& team, const Document& document, Purpose purpose) {
  Specification specification;
  team.together([&] { specification = specify(document, purpose); });
  return specification;
}

}  // namespace ecotone
