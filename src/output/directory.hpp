#pragma once

#include <memory>
#include <set>

#include "output/files.hpp"
#include "petsc/collective.hpp"
#include "text/words.hpp"

namespace ecotone {

/// A command's hold on an output directory. The command lists each file in `.ecotone-COMMAND` before writing it, and
/// only listed files are ever replaced or removed. That list is also the lock. All members are collective.
class ResultDirectory {
 public:
  enum class Mode { fresh, overwrite, resume };
  using NameTest = std::function<bool(const std::string&)>;

  /// Refuses, before writing anything, earlier results in `fresh` mode and other people's files that `will_write`.
  ResultDirectory(const Team& team, std::filesystem::path path, const std::string& command, Mode mode,
                  const NameTest& will_write, const std::vector<std::filesystem::path>& inputs = {});

  /// The same refusals, with no hold taken.
  static void check(const Team& team, const std::filesystem::path& path, const std::string& command, Mode mode,
                    const NameTest& will_write, const std::vector<std::filesystem::path>& inputs);

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  /// Lists files, and makes their folders.
  void claim(const Words& names);
  std::filesystem::path claim(const std::string& name);
  /// Only the first rank's text matters.
  void write(const std::string& name, std::string_view text);
  void remove(const NameTest& test);
  /// The command's files that exist.
  [[nodiscard]] Words files(const NameTest& test) const;
  /// Whether a file is absent, or this command's own.
  [[nodiscard]] bool is_free(const std::string& name) const;

 private:
  void lock(const std::filesystem::path& list);
  void remove_here(const NameTest& test);

  Team team_;
  std::filesystem::path path_;
  std::unique_ptr<Descriptor> list_;
  std::set<std::string> names_;
};

}  // namespace ecotone
