#pragma once

#include <memory>
#include <set>

#include "output/files.hpp"
#include "petsc/collective.hpp"
#include "text/words.hpp"

namespace ecotone {

using NameTest = std::function<bool(const std::string&)>;

/// Where a command's results go.
struct Destination {
  enum class Mode { fresh, overwrite, resume };
  std::filesystem::path path;
  Mode mode = Mode::fresh;
  std::vector<std::filesystem::path> inputs{};  ///< files that must not be replaced
};

/// The files that a command writes.
struct Footprint {
  std::string command;
  NameTest will_write;
  /// For a command that can resume: whether the content of a file shows that this very experiment wrote it. If the
  /// list lacks such a file then the list has lost entries, and it regains all that `will_write`. On the first rank.
  NameTest is_provably_own{};
};

/// A command's hold on an output directory. The command lists each file in `.ecotone-COMMAND`, and syncs the list,
/// before writing it. Only listed files are ever replaced or removed. The list is also the lock. All members are
/// collective.
class ResultDirectory {
 public:
  /// Refuses, before writing anything, earlier results in `fresh` mode and other people's files in the footprint.
  ResultDirectory(const Team& team, const Destination& destination, const Footprint& footprint);

  /// The same refusals, with no hold taken.
  static void check(const Team& team, const Destination& destination, const Footprint& footprint);

  [[nodiscard]] const Team& team() const { return team_; }
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  /// Lists files, and makes their folders. New names cost a sync, so claim many at once.
  void claim(const Words& names);
  std::filesystem::path claim(const std::string& name);
  /// Only the first rank's text matters.
  void write(const std::string& name, std::string_view text, Sync when = Sync::now);
  void remove(const NameTest& test);
  /// Forces the names in the command's folders onto the disk.
  void sync() const;
  /// The command's files that exist.
  [[nodiscard]] Words files(const NameTest& test) const;
  /// Whether a file is absent, or this command's own.
  [[nodiscard]] bool is_free(const std::string& name) const;

 private:
  void lock(const std::filesystem::path& list);
  void claim_here(const Words& names);
  void remove_here(const NameTest& test);
  void sync_here() const;
  void clear(const std::string& command);

  Team team_;
  std::filesystem::path path_;
  std::unique_ptr<Descriptor> list_;
  std::set<std::string> names_;
  bool is_list_torn_ = false;  ///< whether its last line lacks an end
};

}  // namespace ecotone
