#pragma once

#include "commands/study.hpp"
#include "solvers/eigen_problem.hpp"

namespace ecotone {

/// The files of a command that gives one JSON document and perhaps fields. The directory is checked at once, and
/// touched only when there is something to write. Collective.
class ResultFiles {
 public:
  /// If they are not wanted, the members do nothing.
  ResultFiles(const Study& study, const Options& options, bool are_wanted, std::string command, std::string stem);

  /// Writes the fields as a one-frame series.
  FieldSink field_sink();
  void save(const std::string& json);

 private:
  ResultDirectory& directory();

  const Study& study_;
  bool are_wanted_;
  std::string stem_;
  Destination destination_;
  Footprint footprint_;
  std::optional<ResultDirectory> directory_;
};

}  // namespace ecotone
