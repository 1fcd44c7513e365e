#pragma once

#include <filesystem>
#include <string_view>

namespace ecotone {

/// An open file. Every failure is an output failure that names the file and the cause.
class Descriptor {
 public:
  Descriptor(std::filesystem::path path, int flags);
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor();

  /// Writes all of the text or, if the disk fills, none of it.
  void append(std::string_view text) const;
  void truncate(std::uintmax_t size) const;
  /// Claims disk space for the whole of a sparse file, so that later writes cannot run out.
  void allocate() const;
  /// Fails if this process may not write as far as the end of the file.
  void check_room() const;
  void sync() const;
  /// False if another process holds the lock. The system releases it when its holder dies.
  [[nodiscard]] bool try_lock() const;
  [[nodiscard]] std::uintmax_t size() const;

 private:
  [[noreturn]] void complain(int error) const;

  std::filesystem::path path_;
  int descriptor_;
};

/// Where a file is written before it is renamed, so that a file under its own name is always whole.
std::filesystem::path partial_path(const std::filesystem::path& path);
void write_whole(const std::filesystem::path& path, std::string_view text);

}  // namespace ecotone
