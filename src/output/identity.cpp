#include "output/identity.hpp"

#include <algorithm>

#include "experiment/specification.hpp"
#include "output/checksum.hpp"
#include "output/files.hpp"
#include "output/json.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

/// Enough to show what happened, in a message that can still be read.
constexpr std::size_t most_changes_named = 6;

}  // namespace

Identity identity_of(const Team& team, const Specification& specification) {
  Identity identity = specification.identity;
  for (const auto& input : specification.input_files) {
    std::error_code error;  // a directory's files are listed too
    if (!identity.contains(input.first) || std::filesystem::is_directory(input.second, error)) continue;
    std::string sum;
    team.on_first([&] { sum = file_checksum(input.second); });
    identity[input.first] = "a file with checksum " + team.broadcast(sum);
  }
  return identity;
}

void require_same_identity(const Identity& stored, const Identity& current, const std::filesystem::path& directory) {
  auto keys = stored;
  keys.insert(current.begin(), current.end());
  Words changes;
  for (const auto& [key, ignored] : keys) {
    const auto value = [&name = key](const auto& map) {
      return map.contains(name) ? std::string(trim(map.at(name))) : "not set";
    };
    if (key.ends_with(')') && !stored.contains(key)) continue;  // a detail, which results of version 1 do not record
    if (value(stored) != value(current) && changes.size() < most_changes_named)
      changes.push_back(fmt::format("{} was {} and is now {}", key, excerpt(value(stored)), excerpt(value(current))));
  }
  if (changes.empty()) return;
  refuse(
      "cannot restart in {}, because the experiment has changed: {}. Change it back, or start afresh with --overwrite "
      "or another --output",
      directory.string(), join(changes, "; "));
}

StoredIdentity check_identity_file(const std::filesystem::path& directory, const std::string& name,
                                   const Identity& current) {
  const auto text = read_if_present(directory / name);
  if (!text) return StoredIdentity::absent;
  const Json stored = Json::parse(*text, nullptr, false);
  if (!stored.is_object() || !std::all_of(stored.begin(), stored.end(), std::mem_fn(&Json::is_string)))
    return StoredIdentity::damaged;
  require_same_identity(stored, current, directory);
  return StoredIdentity::same;
}

}  // namespace ecotone
