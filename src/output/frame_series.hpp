#pragma once

#include "output/directory.hpp"
#include "output/indexes.hpp"
#include "text/stopwatch.hpp"

namespace ecotone {

/// NAME/000000.h5, NAME/000000_FIELD.tif and so on, with the indexes NAME.xdmf and NAME.pvd. A frame is listed only
/// once it is whole. All members are collective.
class FrameSeries {
 public:
  /// Keeps the frames at `times`, from before a restart, and removes any later ones. There will be about
  /// `expected` in all.
  FrameSeries(ResultDirectory& directory, const Problem& problem, std::string name, Words fields,
              const OutputSettings& formats, std::size_t expected, std::vector<double> times = {});

  void add(double time, const NamedFields& fields);
  /// Forces the frames written since the last call onto the disk, and then indexes that list them all. Their names
  /// are left to `ResultDirectory::sync`.
  void sync();
  [[nodiscard]] const std::vector<double>& times() const { return times_; }

  /// Whether a series of this name and length would write the file.
  static bool would_write(const std::string& name, double frames, const std::string& file);

 private:
  [[nodiscard]] std::string stem(std::size_t number) const;
  [[nodiscard]] std::string map_file(std::size_t number, std::size_t field) const;
  void claim_ahead();
  void write_indexes(Sync when);

  ResultDirectory& directory_;
  const Problem& problem_;
  std::string name_;
  Words fields_, map_stems_, vtk_files_;
  /// The files that this rank has written to: a sync reaches only its own node's cache.
  std::vector<std::filesystem::path> unsynced_;
  bool hdf5_, vtk_, geotiff_;
  std::vector<double> times_;
  std::size_t expected_, claimed_ = 0, indexed_ = 0;
  bool is_synced_ = false;
  Stopwatch since_index_;
};

}  // namespace ecotone
