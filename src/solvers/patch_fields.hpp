#pragma once

#include <functional>
#include <map>

#include "space/patch_sites.hpp"
#include "space/problem.hpp"

namespace ecotone {

/// Receives named fields on the experiment's own grid. Collective.
using FieldSink = std::function<void(const Problem&, const Words&, const Fields&)>;

/// Fields that are found patch by patch, each on some of the ranks, and put together on the whole grid.
class PatchFields {
 public:
  /// The `leading` names come first, and are sent even if they get no values. The others follow in alphabetical order.
  PatchFields(const Specification& whole, Words leading = {}) : whole_(whole), leading_(std::move(leading)) {}

  /// Values packed on a region of the experiment's own grid, or of a window that starts at `corner`.
  void add(const std::string& name, const Region& region, const Cell& corner, std::span<const double> packed);
  /// A field is zero where it was given no value. Where there are several sites, "patch number" counts them from 1.
  /// Collective.
  void send(const Team& team, const std::vector<PatchSite>& sites, const FieldSink& sink);

 private:
  struct Values {
    std::vector<Box> rows;
    std::vector<double> packed;
  };
  [[nodiscard]] Words all_names(const Team& team) const;

  const Specification& whole_;
  Words leading_;
  std::map<std::string, Values> fields_;
};

}  // namespace ecotone
