#pragma once

#include "ecotone/ecotone.hpp"

namespace ecotone::cli {

enum class Command { run, analyze, eigen, threshold, continuation, verify, sweep, report, check, models, init };

struct Arguments {
  std::string reply;  ///< all that there is to print, for the commands that need no MPI
  Command command = Command::run;
  std::string file, key;
  std::array<double, 2> range{};
  std::vector<std::pair<std::string, std::string>> overrides;
  std::vector<std::string> petsc_options;
  bool json = false;
  BranchSettings branches;
  Options options;
};

/// Throws `Error` for bad usage.
Arguments parse_arguments(std::vector<std::string> words);

}  // namespace ecotone::cli
