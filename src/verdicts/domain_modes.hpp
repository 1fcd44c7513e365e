#pragma once

#include "experiment/specification.hpp"
#include "petsc/collective.hpp"
#include "verdicts/dispersion.hpp"

namespace ecotone {

/// A domain's non-uniform modes, for one dispersion relation.
struct DomainModes {
  std::optional<Mode> fastest;
  double error = 0;  ///< of its growth rate
  std::vector<Mode> growing;
  bool complete = true;
  bool unresolved = false;  ///< no affordable grid shows whether a mode falls in the band
};

/// `full` lists the growing modes of a box, and refines the grids of a shape while a sign is in doubt.
enum class ModeDetail { fastest, full };

/// In closed form.
DomainModes box_modes(const Domain& domain, const Dispersion& dispersion, ModeDetail detail);
/// A box's modes up to a value of mu, growing or not.
std::vector<Mode> lowest_box_modes(const Domain& domain, const Dispersion& dispersion, double highest,
                                   std::size_t most);

/// From the Laplacian's eigenvalues. There are none to give where no band is open. Collective.
DomainModes shape_modes(const Team& team, const Specification& specification, const Dispersion& dispersion,
                        ModeDetail detail);

}  // namespace ecotone
