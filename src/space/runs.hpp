#pragma once

#include "formula/row_program.hpp"
#include "raster/box.hpp"

namespace ecotone {

/// Consecutive entries of a padded array, no more than a `RowProgram` takes at once.
struct Run {
  Index start, length;
};

/// Adds an entry beyond the last. A short gap is bridged, since to work on it costs less than to start another loop.
/// Returns whether one was.
inline bool append_bridging(std::vector<Run>& runs, Index offset) {
  constexpr Index longest_bridge = 40;
  const Index gap = runs.empty() ? longest_bridge + 1 : offset - (runs.back().start + runs.back().length);
  if (gap > longest_bridge || offset - runs.back().start >= RowProgram::block) {
    runs.push_back({offset, 1});
    return false;
  }
  runs.back().length += gap + 1;
  return gap > 0;
}

}  // namespace ecotone
