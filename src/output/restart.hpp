#pragma once

#include "output/checkpoint.hpp"

namespace ecotone {

inline const std::string run_identity_file = ".identity.json";

/// What an earlier run has left to go on from.
struct RestartPoint {
  struct Checkpoint {
    CheckpointHeader header;
    std::vector<Fields> history;
  };
  enum class Flaw { damaged, beyond_series };

  std::optional<Checkpoint> checkpoint;                   ///< the newest that is whole, if any
  std::vector<std::pair<std::string, Flaw>> passed_over;  ///< files that cannot be used
};

/// Changes nothing. Refuses another experiment's results, and stops at a file that cannot be read. Collective.
RestartPoint find_restart_point(const ResultDirectory& directory, const Partition& partition, int species,
                                const Identity& identity);

/// Renames the files that were passed over, to names that no command removes. Returns a warning for each. Collective.
Words set_aside_unusable(const ResultDirectory& directory, const RestartPoint& point);

/// Whether a file's content shows that a run of this experiment wrote it. On this rank alone.
bool is_from_same_run(const std::filesystem::path& directory, const std::string& name, const Identity& identity);

}  // namespace ecotone
