#include "output/files.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cstring>
#include <future>
#include <utility>

#include "text/fail.hpp"

namespace ecotone {
namespace {

namespace fs = std::filesystem;

/// A sync is mostly a wait for the disk or the server, which serves many together as fast as one.
constexpr std::size_t concurrent_syncs = 16;

void sync_if_present(const fs::path& path) {
  if (is_present(path)) Descriptor(path, O_RDONLY).sync();
}

}  // namespace

Descriptor::Descriptor(fs::path path, int flags)
    : path_(std::move(path)), descriptor_(open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0) complain(errno, flags == O_RDONLY ? "read" : "write");
}

Descriptor::~Descriptor() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

void Descriptor::complain(int error, const char* action) const {
  fail(Status::output_failure, "cannot {} {}: {}", action, path_.string(), std::strerror(error));
}

std::string Descriptor::read_all() const {
  std::string bytes;
  std::array<char, 65536> block{};
  for (ssize_t count = 0; (count = pread(descriptor_, block.data(), block.size(), std::ssize(bytes))) != 0;) {
    if (count < 0 && errno != EINTR) complain(errno, "read");
    bytes.append(block.data(), std::max<ssize_t>(count, 0));
  }
  return bytes;
}

void Descriptor::append(std::string_view text) const {
  const std::uintmax_t before = size();
  while (!text.empty()) {
    const ssize_t written = write(descriptor_, text.data(), text.size());
    if (written < 0 && errno != EINTR) {
      const int error = errno;
      [[maybe_unused]] const int undone = ftruncate(descriptor_, static_cast<off_t>(before));
      complain(error);
    }
    text.remove_prefix(std::max<ssize_t>(written, 0));
  }
}

void Descriptor::truncate(std::uintmax_t size) const {
  if (ftruncate(descriptor_, static_cast<off_t>(size)) != 0) complain(errno);
}

void Descriptor::allocate() const {
#ifdef __linux__
  if (fallocate(descriptor_, 0, 0, static_cast<off_t>(size())) != 0 &&
      (errno == ENOSPC || errno == EDQUOT || errno == EFBIG))
    complain(errno);
#endif
}

void Descriptor::check_room() const {
  rlimit limit{};
  if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && size() > limit.rlim_cur) complain(EFBIG);
}

void Descriptor::sync() const {
  while (fsync(descriptor_) != 0) {
    if (errno == EINVAL || errno == ENOTSUP || errno == ENOSYS) return;  // the file system has no such thing
    if (errno != EINTR) complain(errno);
  }
}

void Descriptor::close(Sync when) {
  if (when == Sync::now) sync();
#ifdef __linux__  // both are advice, and the sync reports any failure
  if (when == Sync::now) {
    posix_fadvise(descriptor_, 0, 0, POSIX_FADV_DONTNEED);
  } else {
    sync_file_range(descriptor_, 0, 0, SYNC_FILE_RANGE_WRITE);  // the disk then works while the run goes on
  }
#endif
  if (::close(std::exchange(descriptor_, -1)) != 0) complain(errno);
}

Descriptor::Lock Descriptor::try_lock() const {
  if (flock(descriptor_, LOCK_EX | LOCK_NB) == 0) return Lock::taken;
  // SMB answers EACCES for a lock that is held.
  return errno == EWOULDBLOCK || errno == EACCES || errno == EINTR ? Lock::held_by_another : Lock::unsupported;
}

std::uintmax_t Descriptor::size() const {
  const off_t end = lseek(descriptor_, 0, SEEK_END);
  if (end < 0) complain(errno);
  return end;
}

bool is_present(const fs::path& path) {
  struct stat status {};
  if (lstat(path.c_str(), &status) == 0) return true;
  if (errno == ENOENT || errno == ENOTDIR) return false;
  fail(Status::output_failure, "cannot read {}: {}", path.string(), std::strerror(errno));
}

std::optional<std::string> read_if_present(const fs::path& path) {
  if (!is_present(path)) return {};
  return Descriptor(path, O_RDONLY).read_all();
}

fs::path partial_path(const fs::path& path) { return path.parent_path() / ("." + path.filename().string() + ".part"); }

void write_whole(const fs::path& path, std::string_view text, Sync when) {
  Descriptor file(partial_path(path), O_WRONLY | O_CREAT | O_TRUNC);
  try {
    file.append(text);
    file.close(when);
    fs::rename(partial_path(path), path);
  } catch (...) {
    std::error_code ignored;
    fs::remove(partial_path(path), ignored);
    throw;
  }
}

void sync_files(const std::vector<fs::path>& paths) {
  const auto sync_share = [&](std::size_t first) {
    for (std::size_t k = first; k < paths.size(); k += concurrent_syncs) sync_if_present(paths[k]);
  };
  std::vector<std::future<void>> shares;
  for (std::size_t first = 1; first < std::min(paths.size(), concurrent_syncs); ++first)
    shares.push_back(std::async(sync_share, first));  // runs in `get` if there is no thread to be had
  sync_share(0);
  for (auto& share : shares) share.get();
}

void sync_folder(const fs::path& path) {
  const fs::path folder = path.empty() ? "." : path;
  if (access(folder.c_str(), R_OK) != 0 && errno == EACCES) return;  // a folder may admit files and not be readable
  sync_if_present(folder);
}

void make_folders(const fs::path& path) {
  if (path.empty() || fs::is_directory(path)) return;
  if (!is_present(path.parent_path())) make_folders(path.parent_path());
  fs::create_directory(path);
  sync_folder(path.parent_path());
}

fs::path set_aside(const fs::path& path, const std::string& label) {
  fs::path target = fmt::format("{}.{}", path.string(), label);
  for (int copy = 2; is_present(target); ++copy) target = fmt::format("{}.{}-{}", path.string(), label, copy);
  fs::rename(path, target);
  sync_folder(path.parent_path());
  return target;
}

}  // namespace ecotone
