#pragma once

#include "commands/study.hpp"
#include "output/json.hpp"
#include "space/problem.hpp"
#include "text/stopwatch.hpp"

namespace ecotone {

/// The files of `continue`. The directory is checked at once, and touched only when there is something to write.
/// All members are collective.
class BranchFiles {
 public:
  BranchFiles(const Study& study, const Options& options);

  /// Returns the name of the HDF5 file, which is written whatever the formats are.
  std::string add_frame(const Problem& problem, const Fields& fields);
  std::size_t add_preview(const Problem& problem, const Fields& fields);
  /// Now and then, so that a job which is killed leaves most of what it found.
  void save_unfinished(const Diagram& diagram);
  void save(const Diagram& diagram);

 private:
  ResultDirectory& directory();

  const Study& study_;
  Destination destination_;
  Footprint footprint_;
  std::optional<ResultDirectory> directory_;
  std::size_t frames_ = 0, preview_count_ = 0;
  std::vector<std::filesystem::path> unsynced_;
  std::string previews_;  ///< on the first rank
  Stopwatch since_save_;
  double save_seconds_ = 0;
};

}  // namespace ecotone
