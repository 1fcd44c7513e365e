#pragma once

#include "output/directory.hpp"
#include "output/indexes.hpp"

namespace ecotone {

/// NAME/000000.h5 and so on, with the indexes NAME.xdmf and NAME.pvd. A frame is listed only once it is whole.
/// All members are collective.
class FrameSeries {
 public:
  /// Keeps the frames at `times`, from before a restart, and removes any later ones.
  FrameSeries(ResultDirectory& directory, const Habitat& habitat, std::string name, Words fields,
              const OutputSettings& formats, std::vector<double> times = {});

  void add(double time, const NamedFields& fields);
  /// `add` does this too, as often as it can without slowing a long series.
  void write_indexes();
  /// Forces the frames written since the last call onto the disk.
  void sync();
  [[nodiscard]] const std::vector<double>& times() const { return times_; }

  /// Whether a series of this name and length would write the file.
  static bool would_write(const std::string& name, double frames, const std::string& file);

 private:
  [[nodiscard]] std::string stem(std::size_t number) const;

  ResultDirectory& directory_;
  const Habitat& habitat_;
  std::string name_;
  Words fields_, vtk_files_, unsynced_;
  bool hdf5_, vtk_;
  std::vector<double> times_;
  std::size_t indexed_ = 0;
  double indexed_at_ = 0;
};

}  // namespace ecotone
