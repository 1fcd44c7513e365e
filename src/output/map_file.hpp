#pragma once

#include "output/directory.hpp"
#include "raster/geotiff.hpp"
#include "space/habitat.hpp"

namespace ecotone {

inline constexpr const char* map_sidecar_ending = ".aux.xml";

/// A name as part of a file's name. Each run of characters that a shell or a file system may treat specially becomes
/// one underscore, and a long name is cut short.
std::string file_stem(const std::string& name);
/// The same for several names. Those that would differ in case at most, from each other or from a stem that is
/// `taken`, are numbered.
Words file_stems(const Words& names, const Words& taken = {});

/// A field with NaN outside the habitat.
std::vector<double> within_habitat(const Habitat& habitat, std::span<const double> values);

/// Writes a GeoTIFF from each rank's own cells. The first rank holds one row of tiles, and the compressed file.
/// Collective.
void write_map(ResultDirectory& directory, const std::string& file, const Partition& partition, const MapFrame& frame,
               const Band& band, std::span<const double> values, Sync when);

}  // namespace ecotone
