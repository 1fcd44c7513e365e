#pragma once

#include <map>

#include "output/directory.hpp"
#include "space/fields.hpp"

namespace ecotone {

/// All that a run needs to go on, apart from its fields.
struct CheckpointHeader {
  std::map<std::string, double> numbers;
  std::map<std::string, std::vector<double>> lists;
  std::map<std::string, std::string> identity;
};

/// Writes checkpoints/NNNNNN.h5, then removes all but the two newest. The layout does not depend on the ranks.
void write_checkpoint(ResultDirectory& directory, const Partition& partition, const CheckpointHeader& header,
                      std::span<const Fields> history);

/// Newest first.
Words list_checkpoints(const ResultDirectory& directory);
bool is_checkpoint(const std::string& name);

/// Both give nothing for a damaged file, which checksums reveal. Collective.
std::optional<CheckpointHeader> read_checkpoint_header(const Team& team, const std::filesystem::path& path);
std::optional<std::vector<Fields>> read_checkpoint_history(const Partition& partition,
                                                           const std::filesystem::path& path,
                                                           const CheckpointHeader& header, int species);

/// A 64-bit FNV-1a hash in hexadecimal.
std::string checksum(std::string_view bytes);

}  // namespace ecotone
