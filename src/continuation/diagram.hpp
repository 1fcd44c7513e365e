#pragma once

#include "ecotone/branches.hpp"
#include "experiment/document.hpp"
#include "space/problem.hpp"

namespace ecotone {

/// What the caller is told while a diagram grows. Each is called on every rank, and may be left out.
struct DiagramObserver {
  /// After each point, with a guess of the share of the work that is done. Returns whether to go on.
  std::function<bool(double share, int branch, double value)> on_point;
  /// Stores the fields of a special or requested point, and returns the name of their file.
  std::function<std::string(const Problem&, const Fields&)> store_frame;
  /// Stores a small picture of any uneven point, and returns its number.
  std::function<std::size_t(const Problem&, const Fields&)> store_preview;
  /// After each branch.
  std::function<void(const Diagram&)> on_branch;
};

/// The steady states and cycles of an experiment as a key runs through a range. Collective.
Diagram trace_diagram(const Team& team, const Document& document, const std::string& key, double low, double high,
                      const BranchSettings& settings, const DiagramObserver& observer = {});

/// The diagram with its special points in order.
Diagram ordered(Diagram diagram);

}  // namespace ecotone
