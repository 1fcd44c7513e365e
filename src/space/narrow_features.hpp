#pragma once

#include "formula/expression.hpp"
#include "raster/box.hpp"

namespace ecotone {

/// A continuous part of a formula that crosses most of its range within one cell, such as a thin Gaussian.
struct NarrowFeature {
  Expression part;
  double range = 0;  ///< its largest value less its least
};

/// Values at the cells' centres would miss these. Each part is judged against its own range, so a faint feature on a
/// large background is found too. The answer depends on the grid alone, so all ranks agree on it.
std::vector<NarrowFeature> narrow_features(const Expressions& formulas, const Grid& grid);

}  // namespace ecotone
