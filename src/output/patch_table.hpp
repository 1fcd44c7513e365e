#pragma once

#include "ecotone/results.hpp"
#include "raster/geotiff.hpp"
#include "text/words.hpp"

namespace ecotone {

/// The classes of verdict.tif and of the report's map.
std::span<const Category> verdict_categories();
/// Which of them a patch has, from 1.
int verdict_code(const Permanence& permanence, const Words& species);

/// The text of patches.csv, for a domain with so many axes. A frame on the Earth adds longitudes and latitudes.
std::string patch_table(const std::vector<Patch>& patches, const Words& species, int dimension,
                        const MapFrame& frame = {});

}  // namespace ecotone
