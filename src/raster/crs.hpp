#pragma once

#include "raster/map_frame.hpp"

namespace ecotone {

/// Between two coordinate systems given as WKT. Empty if they are the same, or if either is not known.
PointTransform crs_transform(const std::string& from, const std::string& to);

}  // namespace ecotone
