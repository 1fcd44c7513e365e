#pragma once

#include <string>
#include <vector>

#include "ecotone/error.hpp"

namespace ecotone::cli {

/// Before MPI has started: whether this is the launcher's first process, or was not launched at all.
bool is_first_process();

/// Sets up signals and, for a process that no launcher started, a quicker start of MPI.
void prepare_process(bool stops_on_signals);

void warn_of_unused_options();

std::string json_object(const std::vector<std::pair<std::string, std::string>>& members);

/// Standard output. With --json it is kept for the document, and whatever libraries print goes to standard error.
class Console {
 public:
  explicit Console(const std::vector<std::string>& words);

  void print(const std::string& text) const;
  /// Reports an error from this rank.
  void report(Status status, const std::string& message) const noexcept;
  /// Reports an error once. If the other ranks have not met it too, ends them.
  [[nodiscard]] Status fail(Status status, const std::string& message) const noexcept;

 private:
  bool json_;
  int descriptor_;
};

}  // namespace ecotone::cli
