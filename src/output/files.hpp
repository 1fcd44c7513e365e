#pragma once

#include <filesystem>
#include <optional>
#include <string_view>
#include <vector>

namespace ecotone {

/// Whether a file is forced onto the disk before it gets its name, or later by its writer, together with others.
enum class Sync { now, later };

/// An open file. Every failure is an output failure that names the file and the cause.
class Descriptor {
 public:
  enum class Lock { taken, held_by_another, unsupported };

  Descriptor(std::filesystem::path path, int flags);
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor();

  [[nodiscard]] std::string read_all() const;
  /// Writes all of the text or, if the disk fills, none of it.
  void append(std::string_view text) const;
  void truncate(std::uintmax_t size) const;
  /// Claims disk space for the whole of a sparse file, where the file system can, so that later writes cannot run out.
  void allocate() const;
  /// Fails if this process may not write as far as the end of the file.
  void check_room() const;
  void sync() const;
  /// Ends the writing, and unlike the destructor reports a failure: NFS may reveal a full quota only here.
  /// `Sync::now` also drops the cached copy, so that the next reader sees what the disk holds.
  void close(Sync when);
  /// The system releases the lock when its holder dies.
  [[nodiscard]] Lock try_lock() const;
  [[nodiscard]] std::uintmax_t size() const;

 private:
  [[noreturn]] void complain(int error, const char* action = "write") const;

  std::filesystem::path path_;
  int descriptor_;
};

// Each of these throws an output failure if the system cannot answer, and never takes that for absence.

bool is_present(const std::filesystem::path& path);
/// None if there is no such file.
std::optional<std::string> read_if_present(const std::filesystem::path& path);

/// Where a file is written before it is renamed, so that a file under its own name is always whole.
std::filesystem::path partial_path(const std::filesystem::path& path);
void write_whole(const std::filesystem::path& path, std::string_view text, Sync when);
/// Passes over a file that its user has taken away.
void sync_files(const std::vector<std::filesystem::path>& paths);
/// Forces a folder's names onto the disk, which syncing its files does not.
void sync_folder(const std::filesystem::path& path);
/// Makes a folder and those above it, and syncs the new names.
void make_folders(const std::filesystem::path& path);
/// Renames a file to PATH.LABEL or, if that is taken, PATH.LABEL-2 and so on. Returns the new path.
std::filesystem::path set_aside(const std::filesystem::path& path, const std::string& label);

}  // namespace ecotone
