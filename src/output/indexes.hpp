#pragma once

#include "output/grid_file.hpp"

namespace ecotone {

/// The XML files through which ParaView finds the frames. Paths are relative, so a directory can be moved.
struct IndexEntry {
  double time;
  std::string file;
};

std::string xdmf_index(const Problem& problem, const Words& fields, const std::vector<IndexEntry>& frames);
std::string pvd_index(const std::vector<IndexEntry>& frames);
std::string pvti_index(const Problem& problem, const NamedFields& fields, const Words& pieces);

}  // namespace ecotone
