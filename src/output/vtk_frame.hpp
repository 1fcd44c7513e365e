#pragma once

#include "output/grid_file.hpp"

namespace ecotone {

/// The files of a frame: on one rank STEM.vti; on several, STEM.pvti and then a piece for each rank with cells.
Words vtk_frame_files(const Partition& partition, const std::string& stem);
/// Those of them that this rank writes.
Words own_vtk_frame_files(const Partition& partition, const std::string& stem);

/// Leaves the files to be synced later. Collective.
void write_vtk_frame(const Problem& problem, const std::filesystem::path& directory, const std::string& stem,
                     NamedFields fields, double time);

}  // namespace ecotone
