#pragma once

#include "space/region.hpp"

namespace ecotone {

/// Where a patch lies on the experiment's own grid: enough for any rank to cut it out and solve it alone.
struct PatchSite {
  double area = 0;
  Point centre{}, anchor{};  ///< as in `Region`
  Index cells = 0;
  Box window;               ///< its cells, with a margin of empty ones
  std::vector<Box> rows;    ///< its cells
  std::vector<Box> fringe;  ///< empty cells beside a curved rim, into which a finer grid may extend it
};

/// The experiment's patches, largest first and the same on every rank. A habitat with no shape is one. Collective.
std::vector<PatchSite> survey_patches(const Team& team, const Specification& specification);

/// The experiment without its species, for when only the habitat matters.
Specification shape_alone(Specification specification);

/// A site that holds all that lies within `margin` cells of another's window, other patches included.
PatchSite widened(PatchSite site, const Domain& domain, Index margin);

/// The experiment on one patch alone. Its grid is the site's window, so a cell there is `site.window.low` short of
/// the same cell in the whole grid, and its equations are those of the whole grid.
Specification isolated(const Specification& specification, const PatchSite& site);

}  // namespace ecotone
