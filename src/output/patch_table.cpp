#include "output/patch_table.hpp"

#include <fmt/core.h>

#include <cmath>
#include <map>

#include "output/csv.hpp"
#include "raster/crs.hpp"
#include "sweep/row.hpp"

namespace ecotone {
namespace {

/// Columns that only some patches have, in the order of their first appearance.
class SparseColumns {
 public:
  explicit SparseColumns(std::size_t rows) : rows_(rows) {}

  void set(std::size_t row, const std::string& column, std::string value) {
    const auto [place, is_new] = places_.emplace(column, names_.size());
    if (is_new) names_.push_back(column);
    rows_[row].resize(names_.size());
    rows_[row][place->second] = std::move(value);
  }

  void append_names(Words& line) const { line.insert(line.end(), names_.begin(), names_.end()); }
  void append_row(std::size_t row, Words& line) const {
    line.insert(line.end(), rows_[row].begin(), rows_[row].end());
    line.resize(line.size() + names_.size() - rows_[row].size());
  }

 private:
  Words names_;
  std::map<std::string, std::size_t> places_;
  std::vector<Words> rows_;
};

std::string cell(double value) { return std::isfinite(value) ? fmt::format("{}", value) : ""; }

/// Empty if the frame is not on the Earth.
std::vector<Point> centres_in_degrees(const std::vector<Patch>& patches, const MapFrame& frame) {
  if (frame.crs().empty()) return {};
  std::vector<Point> centres(patches.size());
  std::ranges::transform(patches, centres.begin(), &Patch::centre);
  try {
    frame.from_crs({})(centres);
    frame.to_crs(parse_crs("EPSG:4326"))(centres);
  } catch (const Error&) {  // PROJ knows no way there
    return {};
  }
  return centres;
}

}  // namespace

std::span<const Category> verdict_categories() {
  // Okabe and Ito's colours and two greys. They differ in lightness too, so no colour vision confuses them.
  static const std::array<Category, 5> categories{{{"permanent", {0, 114, 178}},
                                                   {"not permanent", {230, 159, 0}},
                                                   {"not permanent: every species dies out", {200, 200, 200}},
                                                   {"undecided", {0, 0, 0}},
                                                   {"not applicable", {86, 180, 233}}}};
  return categories;
}

int verdict_code(const Permanence& permanence, const Words& species) {
  const std::size_t populations = species.size() - (species.size() == 3 && species.back() == "memory" ? 1 : 0);
  switch (permanence.verdict) {
    case Permanence::Verdict::permanent: return 1;
    case Permanence::Verdict::not_permanent:
      return permanence.residents.empty() && permanence.dies_out.size() >= populations ? 3 : 2;
    case Permanence::Verdict::undecided: return 4;
    case Permanence::Verdict::not_applicable: break;
  }
  return 5;
}

std::string patch_table(const std::vector<Patch>& patches, const Words& species, int dimension, const MapFrame& frame) {
  const std::vector<Point> degrees = centres_in_degrees(patches, frame);
  SparseColumns place(patches.size()), rates(patches.size()), findings(patches.size()), derivatives(patches.size());
  for (std::size_t row = 0; row < patches.size(); ++row) {
    const Patch& patch = patches[row];
    const Permanence& permanence = patch.permanence;
    place.set(row, "id", std::to_string(row + 1));
    place.set(row, "area", dimension > 0 ? cell(patch.area) : "");
    for (int axis = 0; axis < std::max(dimension, 2); ++axis)
      place.set(row, std::string(1, "xyz"[axis]), axis < dimension ? cell(patch.centre.at(axis)) : "");
    place.set(row, "verdict", name(permanence.verdict));
    for (const auto& [column, invasion] : rate_columns(permanence.invasions)) {
      rates.set(row, column, cell(invasion->sigma.value_or(Estimate()).value));
      rates.set(row, column + "_error", cell(invasion->sigma.value_or(Estimate()).error));
      for (const auto& [key, derivative] : invasion->sensitivity)
        derivatives.set(row, fmt::format("d_{}_by_{}", column, key), cell(derivative));
    }
    findings.set(row, "verdict_code", std::to_string(verdict_code(permanence, species)));
    findings.set(row, "dies_out", join(permanence.dies_out, " "));
    findings.set(row, "reason", permanence.reason);
    const auto& steady = patch.steady_state;
    const bool has_spectrum = steady && !steady->eigenvalues.empty();
    findings.set(row, "stability", steady ? name(steady->stability) : "");
    findings.set(row, "leading_eigenvalue", has_spectrum ? cell(steady->eigenvalues[0].real()) : "");
    findings.set(row, "leading_eigenvalue_error", has_spectrum ? cell(steady->error) : "");
    for (std::size_t s = 0; s < species.size(); ++s)
      findings.set(row, "mean_" + species[s], steady && s < steady->mean.size() ? cell(steady->mean[s]) : "");
    findings.set(row, "steady_state_reason", patch.steady_state_reason);
    if (degrees.empty()) continue;
    findings.set(row, "longitude", cell(degrees[row][0]));
    findings.set(row, "latitude", cell(degrees[row][1]));
  }
  const std::array groups{&place, &rates, &findings, &derivatives};
  Words line;
  for (const SparseColumns* group : groups) group->append_names(line);
  std::string text = csv_line(line);
  for (std::size_t row = 0; row < patches.size(); ++row) {
    line.clear();
    for (const SparseColumns* group : groups) group->append_row(row, line);
    text += csv_line(line);
  }
  return text;
}

}  // namespace ecotone
