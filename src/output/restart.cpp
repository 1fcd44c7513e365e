#include "output/restart.hpp"

#include <fcntl.h>

#include "text/fail.hpp"

namespace ecotone {

using Flaw = RestartPoint::Flaw;

RestartPoint find_restart_point(const ResultDirectory& directory, const Partition& partition, int species,
                                const Identity& identity) {
  const Team& team = partition.team();
  const auto series = directory.path() / "series.csv";
  bool is_identity_damaged = false;
  double series_bytes = 0;
  team.on_first([&] {
    is_identity_damaged = check_identity_file(directory.path(), run_identity_file, identity) == StoredIdentity::damaged;
    if (is_present(series)) series_bytes = static_cast<double>(Descriptor(series, O_RDONLY).size());
  });
  series_bytes = team.max(series_bytes);

  RestartPoint point;
  if (team.any(is_identity_damaged)) point.passed_over.emplace_back(run_identity_file, Flaw::damaged);
  for (const auto& name : list_checkpoints(directory)) {
    const auto path = directory.path() / name;
    auto header = read_checkpoint_header(team, path);
    if (header) require_same_identity(header->identity, identity, directory.path());
    auto history = header ? read_checkpoint_history(partition, path, *header, species) : std::nullopt;
    if (!header || !history) {
      point.passed_over.emplace_back(name, Flaw::damaged);
    } else if (series_bytes < header->numbers.at("series_bytes")) {
      point.passed_over.emplace_back(name, Flaw::beyond_series);
    } else {
      point.checkpoint = {std::move(*header), std::move(*history)};
      return point;
    }
  }
  for (const auto& [name, flaw] : point.passed_over) {
    if (flaw != Flaw::beyond_series) continue;
    fail(Status::output_failure,
         "{} is missing or cut short, so the run cannot go on from the checkpoint {}, which is whole; put the file "
         "back, or start afresh with --overwrite or another --output",
         series.string(), (directory.path() / name).string());
  }
  return point;
}

Words set_aside_unusable(const ResultDirectory& directory, const RestartPoint& point) {
  Words warnings;
  for (const auto& [name, flaw] : point.passed_over) {
    const auto path = directory.path() / name;
    const bool is_damaged = flaw == Flaw::damaged;
    std::string kept;
    directory.team().on_first([&] { kept = set_aside(path, is_damaged ? "damaged" : "unused").string(); });
    const char* sequel = point.checkpoint ? ", so the run goes on from before it" : ", so the run starts from t = 0";
    warnings.push_back(fmt::format("{} {}{}; it is kept as {}", path.string(),
                                   is_damaged ? "is damaged" : "lies beyond the end of series.csv",
                                   is_checkpoint(name) ? sequel : "", directory.team().broadcast(kept)));
  }
  return warnings;
}

bool is_from_same_run(const std::filesystem::path& directory, const std::string& name, const Identity& identity) {
  if (name == run_identity_file) return check_identity_file(directory, name, identity) == StoredIdentity::same;
  const auto header = is_checkpoint(name) ? read_checkpoint_header(directory / name) : std::nullopt;
  if (header) require_same_identity(header->identity, identity, directory);
  return header.has_value();
}

}  // namespace ecotone
