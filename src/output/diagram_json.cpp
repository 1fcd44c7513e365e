// A diagram for programs: as JSON and as CSV.
#include <fmt/core.h>

#include "ecotone/ecotone.hpp"
#include "output/csv.hpp"
#include "output/diagram_documents.hpp"
#include "output/json_parts.hpp"

namespace ecotone {
namespace {

Json point_json(const Words& species, const BranchPoint& point) {
  Json object{{"value", point.value},
              {"mean", by_species(species, point.mean)},
              {"min", by_species(species, point.min)},
              {"max", by_species(species, point.max)},
              {"stable", or_null(point.stable)},
              {"leading", point.leading ? Json{point.leading->real(), point.leading->imag()} : Json()},
              {"period", or_null(point.period)}};
  if (point.is_requested) object["requested"] = true;
  if (!point.frame.empty()) object["frame"] = point.frame;
  if (point.preview) object["preview"] = *point.preview;
  return object;
}

Json branch_json(const Words& species, const Branch& branch) {
  Json object = with_patch({{"id", branch.id},
                            {"kind", name(branch.kind)},
                            {"parent", or_null(branch.parent)},
                            {"end", branch.end},
                            {"failed", branch.has_failed}},
                           branch.patch);
  object["points"] = list_of(branch.points, [&](const BranchPoint& point) { return point_json(species, point); });
  return object;
}

Json special_json(const Diagram& diagram, const SpecialPoint& special) {
  const BranchPoint& point = diagram.branches.at(special.branch).points.at(special.point);
  Json object{{"kind", name(special.kind)},
              {"branch", special.branch},
              {"point", special.point},
              {"value", special.value},
              {"error", std::isfinite(special.error) ? Json(special.error) : Json()},
              {"value_grid", point.value},
              {"criticality", special.criticality ? Json(name(*special.criticality)) : Json()},
              {"frequency", or_null(special.frequency)},
              {"multiplicity", special.multiplicity},
              {"description", special.description}};
  if (!point.frame.empty()) object["frame"] = point.frame;
  return with_reason(std::move(object), std::isfinite(special.error) ? "" : "it was not found again on other grids");
}

}  // namespace

Json json_of(const Diagram& diagram) {
  Json document = roomy_object();
  document.update({{"status", name(diagram.status)},
                   {"key", diagram.key},
                   {"range", {diagram.low, diagram.high}},
                   {"species", diagram.species}});
  document["branches"] =
      list_of(diagram.branches, [&](const Branch& one) { return branch_json(diagram.species, one); });
  document["special"] = list_of(diagram.special, [&](const SpecialPoint& one) { return special_json(diagram, one); });
  document["notes"] = diagram.notes;
  return versioned(std::move(document));
}

std::string branch_table(const Diagram& diagram) {
  Words header{"branch", "kind", "value", "stable", "leading_real", "leading_imaginary", "period"};
  for (const std::string& species : diagram.species)
    header.insert(header.end(), {species + "_mean", species + "_min", species + "_max"});
  header.insert(header.end(), {"special", "frame"});
  std::map<std::pair<int, std::size_t>, std::string> kinds;
  for (const SpecialPoint& one : diagram.special) kinds[{one.branch, one.point}] = name(one.kind);
  const auto number = [](double value) { return fmt::format("{}", value); };
  std::string text = csv_line(header);
  for (const Branch& branch : diagram.branches) {
    for (std::size_t k = 0; k < branch.points.size(); ++k) {
      const BranchPoint& point = branch.points[k];
      Words row{std::to_string(branch.id),
                name(branch.kind),
                number(point.value),
                point.stable ? fmt::format("{}", *point.stable) : "",
                point.leading ? number(point.leading->real()) : "",
                point.leading ? number(point.leading->imag()) : "",
                point.period ? number(*point.period) : ""};
      for (std::size_t s = 0; s < point.mean.size(); ++s)
        row.insert(row.end(), {number(point.mean[s]), number(point.min[s]), number(point.max[s])});
      row.insert(row.end(), {kinds[{branch.id, k}], point.frame});
      text += csv_line(row);
    }
  }
  return text;
}

template <>
std::string to_json(const Diagram& result) {
  return dump(json_of(result));
}

}  // namespace ecotone
