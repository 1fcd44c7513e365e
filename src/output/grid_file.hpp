#pragma once

#include "hdf5/file.hpp"
#include "output/files.hpp"
#include "space/problem.hpp"

namespace ecotone {

inline constexpr int format_version = 1;

/// This rank's cells of one field.
struct NamedField {
  std::string name;
  std::span<const double> values;
  hdf5::Type type = hdf5::Type::float64;
};
using NamedFields = std::vector<NamedField>;
Words names_of(const NamedFields& fields);

/// The field of an analysis that holds each cell's patch, from 1.
inline constexpr const char* patch_number_field = "patch number";

/// The grid with the x and y that its user knows, which are a map's own where the domain comes from one.
Grid shown_grid(const Problem& problem);

/// A box's start and extent in HDF5's order, [z][y][x], with only the axes that exist.
std::pair<hdf5::Shape, hdf5::Shape> hyperslab(const Box& box, int dimension);

/// Writes fields of the whole grid to one HDF5 file, each rank its own block, and then renames it into place.
/// The first rank lays the file out and claims its disk space alone, so a full disk is met where it cannot leave
/// the others waiting; `describe` adds the small datasets there. The fields are read back first if the
/// file is synced now, or was written through MPI-IO, which may report success after a failed write. Collective.
void write_grid_file(const Partition& partition, const std::filesystem::path& path, const NamedFields& fields,
                     const std::function<void(hdf5::File&)>& describe, Sync when);

/// A frame: the fields with their coordinates and time, and for a shaped habitat its mask. Collective.
void write_hdf5_frame(const Problem& problem, const std::filesystem::path& path, NamedFields fields, double time,
                      Sync when);

/// VTK's marks for the owned cells, which hide those outside the habitat.
std::vector<double> hidden_cells(const Habitat& habitat);

}  // namespace ecotone
