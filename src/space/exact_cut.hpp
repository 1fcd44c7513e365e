#pragma once

#include "space/cut_cell.hpp"
#include "space/patch_mask.hpp"
#include "space/sampler.hpp"

namespace ecotone {

/// For a point on the edge of a pixel and the face that it looks towards, the share of its length that counts as rim.
using WallShare = std::function<double(const Point&, int face)>;

/// The exact part of a cell in which `shape` is true, if only the edges of its maps pass through the cell. None
/// where `cut_cell` is needed. The mask may be null.
std::optional<CutCell> exact_cut(const Sampler& shape, const PatchMask* mask, const WallShare& wall_share,
                                 int dimension, Point low, Point high);

}  // namespace ecotone
