#pragma once

#include "raster/readers.hpp"

namespace ecotone {

/// Reads whole tiles of this shape, when first needed, and keeps the latest. A pixel's value then cannot depend on the
/// window that asks for it.
PixelReader tiled(PixelReader read, const Box& all, const Cell& shape);

/// Also takes windows that reach beyond `all`, where there is no data. Columns repeat after `period`, unless it is 0.
PixelReader unbounded(PixelReader read, const Box& all, Index period = 0);

/// The same pixels, numbered from `first`.
PixelReader starting_at(PixelReader read, const Cell& first);

}  // namespace ecotone
