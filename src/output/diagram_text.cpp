// A diagram for the terminal.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "ecotone/ecotone.hpp"
#include "output/diagram_documents.hpp"
#include "output/text.hpp"

namespace ecotone {
namespace {

/// About a screenful.
constexpr std::size_t most_listed = 40;

std::string counted(std::size_t count, const char* one, const char* several) {
  return fmt::format("{} {}", count == 0 ? "no" : std::to_string(count), count == 1 ? one : several);
}

/// Each run of stable points, with the special points that bound it.
std::string stable_ranges(const Diagram& diagram, const Branch& branch) {
  const std::vector<BranchPoint>& points = branch.points;
  const auto is_bound = [&](std::size_t k) {
    return k == 0 || k + 1 == points.size() || (points[k].leading && points[k].leading->real() == 0) ||
           std::ranges::any_of(diagram.special,
                               [&](const SpecialPoint& one) { return one.branch == branch.id && one.point == k; });
  };
  Words ranges;
  for (std::size_t first = 0; first < points.size(); ++first) {
    if (points[first].stable != true) continue;
    std::size_t last = first;
    while (last + 1 < points.size() && points[last + 1].stable == true) ++last;
    const double from = points[first > 0 && is_bound(first - 1) ? first - 1 : first].value;
    const double to = points[last + 1 < points.size() && is_bound(last + 1) ? last + 1 : last].value;
    const std::string range = fmt::format("{:.5g} to {:.5g}", std::min(from, to), std::max(from, to));
    if (std::ranges::count(ranges, range) == 0) ranges.push_back(range);
    first = last;
  }
  if (!ranges.empty()) return "Stable from " + join(ranges, " and from ");
  return std::ranges::any_of(points, [](const BranchPoint& one) { return one.stable.has_value(); })
             ? "Unstable"
             : "Of unknown stability";
}

Words branch_row(const Diagram& diagram, const Branch& branch) {
  Words present;
  for (std::size_t s = 0; s < diagram.species.size(); ++s) {
    if (std::ranges::any_of(branch.points, [s](const BranchPoint& one) { return one.max[s] != 0 || one.min[s] != 0; }))
      present.push_back(diagram.species[s]);
  }
  const std::string who = present.size() == diagram.species.size()
                              ? ""
                              : (present.empty() ? ", empty" : ", " + join(present, " and ") + " alone");
  return {std::to_string(branch.id),
          name(branch.kind) + who + (branch.patch ? fmt::format(", patch {}", *branch.patch) : "") +
              (branch.parent ? fmt::format(", from {}", *branch.parent) : ""),
          fmt::format("{}. End: {}.", stable_ranges(diagram, branch), branch.end)};
}

Words special_row(const SpecialPoint& one) {
  const bool is_told =
      one.criticality && one.criticality != Criticality::undecided && one.kind != SpecialPoint::Kind::permanence;
  return {std::isfinite(one.error) ? with_error(one.value, one.error) : fmt::format("{:.5g} on this grid", one.value),
          name(one.kind), fmt::format("on {}", one.branch),
          one.description + (is_told ? fmt::format("; {}", name(*one.criticality)) : "")};
}

std::vector<Words> requested_rows(const Diagram& diagram) {
  std::vector<std::pair<double, Words>> found;
  for (const Branch& branch : diagram.branches) {
    for (const BranchPoint& point : branch.points) {
      if (!point.is_requested) continue;
      Words parts;
      for (std::size_t s = 0; s < point.mean.size(); ++s)
        parts.push_back(fmt::format("{} {:.6g}", diagram.species[s], point.mean[s]));
      if (point.period) parts.push_back(fmt::format("period {:.7g}", *point.period));
      if (!point.frame.empty()) parts.push_back("in " + point.frame);
      found.emplace_back(point.value,
                         Words{fmt::format("{}", point.value), fmt::format("on {}", branch.id),
                               point.stable ? (*point.stable ? "stable" : "unstable") : "undecided", join(parts)});
    }
  }
  std::ranges::stable_sort(found, {}, &std::pair<double, Words>::first);
  std::vector<Words> rows;
  rows.reserve(found.size());
  for (auto& [value, row] : found) rows.push_back(std::move(row));
  return rows;
}

}  // namespace

std::string text_of(const Diagram& diagram) {
  std::vector<Words> branches, special;
  branches.reserve(diagram.branches.size());
  for (const Branch& branch : diagram.branches) branches.push_back(branch_row(diagram, branch));
  std::ranges::transform(diagram.special, std::back_inserter(special), special_row);
  return wrapped(fmt::format("{} {} and {} for {} between {} and {}.",
                             diagram.status == Status::stopped ? "Stopped early, with" : "Found",
                             counted(branches.size(), "branch", "branches"),
                             counted(special.size(), "special point", "special points"), diagram.key, diagram.low,
                             diagram.high)) +
         "\n" + section("Branches", branches, most_listed) + section("Special points", special, most_listed) +
         section("Means at the requested values", requested_rows(diagram), most_listed) + notes_text(diagram.notes);
}

template <>
std::string to_text(const Diagram& result) {
  return text_of(result);
}

}  // namespace ecotone
