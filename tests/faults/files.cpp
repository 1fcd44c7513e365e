// File calls that fail. As on a network disk, a failed close or sync also loses the data that it should have stored.
#include <dlfcn.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/uio.h>
#include <unistd.h>

#include <cerrno>
#include <cstdarg>
#include <filesystem>
#include <map>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "fault.hpp"

#define REAL(function) reinterpret_cast<decltype(&(function))>(dlsym(RTLD_NEXT, #function))

namespace {

namespace fs = std::filesystem;
using faults::setting;

std::mutex syncing;

struct Unsynced {
  off_t start, length;
  bool is_closed = false;
};

/// Other threads only sync, and take `syncing` for it. Never destroyed, since files are still closed after that.
std::map<std::string, std::vector<Unsynced>>& unsynced() {
  static auto& writes = *new std::map<std::string, std::vector<Unsynced>>;
  return writes;
}

/// The whole path, or nothing for a file that is not watched.
std::string watched(const fs::path& name) {
  std::error_code error;
  std::string path = fs::absolute(name, error).lexically_normal().string();
  const std::string root = setting("FAULT_ROOT");
  return !root.empty() && path.starts_with(root) && path.find(setting("FAULT_NAME")) != std::string::npos ? path : "";
}

std::string watched(int descriptor) {
  const int before = errno;
  std::error_code error;
  const fs::path target = fs::read_symlink("/proc/self/fd/" + std::to_string(descriptor), error);
  errno = before;
  return target.is_absolute() ? watched(target) : "";
}

bool is_mounted(const char* property) { return setting("FAULT_MOUNT").find(property) != std::string::npos; }

int failure(int error = std::atoi(setting("FAULT_ERRNO").c_str())) {
  errno = error;
  return -1;
}

bool fails(const char* call, const std::string& path) {
  if (path.empty()) return false;
  faults::log(call, path);
  return faults::strikes(call);
}

void lose(const std::string& path, bool also_closed) {
  const int file = REAL(open)(path.c_str(), O_WRONLY);
  if (file < 0) return;
  for (const Unsynced& write : unsynced()[path]) {
    if (also_closed || !write.is_closed)
      REAL(pwrite)(file, std::string(write.length, '\0').data(), write.length, write.start);
  }
  REAL(close)(file);
}

int lock_holder = -1;

/// Whether another descriptor, in any process, holds a lock on the file.
bool is_locked_out(int descriptor) {
  if (descriptor == lock_holder) return false;
  if (REAL(flock)(descriptor, LOCK_SH | LOCK_NB) != 0) return true;
  REAL(flock)(descriptor, LOCK_UN);
  return false;
}

template <class Read>
ssize_t reading(int descriptor, const Read& read) {
  const std::string path = watched(descriptor);
  if (fails("read", path)) return failure();
  if (!path.empty() && is_mounted("mandatory-flock") && is_locked_out(descriptor)) return failure(EACCES);
  return read();
}

/// With no `start`, at the descriptor's position.
template <class Write>
ssize_t writing(int descriptor, std::size_t length, std::optional<off_t> start, const Write& write) {
  const std::string path = watched(descriptor);
  if (fails("write", path)) return setting("FAULT_ERRNO") == "0" ? static_cast<ssize_t>(length) : failure();
  const ssize_t written = write();
  if (!path.empty() && written > 0)
    unsynced()[path].push_back({start ? *start : lseek(descriptor, 0, SEEK_CUR) - written, written});
  return written;
}

std::size_t length_of(const iovec* parts, int count) {
  std::size_t length = 0;
  for (int k = 0; k < count; ++k) length += parts[k].iov_len;
  return length;
}

}  // namespace

extern "C" {

int open(const char* path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  const mode_t mode = (flags & O_CREAT) != 0 || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(rest, mode_t) : 0;
  va_end(rest);
  return fails("open", watched(path)) ? failure() : REAL(open)(path, flags, mode);
}

ssize_t read(int file, void* into, size_t length) {
  return reading(file, [&] { return REAL(read)(file, into, length); });
}

ssize_t pread(int file, void* into, size_t length, off_t start) {
  return reading(file, [&] { return REAL(pread)(file, into, length, start); });
}

ssize_t write(int file, const void* from, size_t length) {
  return writing(file, length, {}, [&] { return REAL(write)(file, from, length); });
}

ssize_t pwrite(int file, const void* from, size_t length, off_t start) {
  return writing(file, length, start, [&] { return REAL(pwrite)(file, from, length, start); });
}

ssize_t writev(int file, const iovec* parts, int count) {
  return writing(file, length_of(parts, count), {}, [&] { return REAL(writev)(file, parts, count); });
}

ssize_t pwritev(int file, const iovec* parts, int count, off_t start) {
  return writing(file, length_of(parts, count), start, [&] { return REAL(pwritev)(file, parts, count, start); });
}

// Libraries built for large files use these names.
int open64(const char* path, int flags, ...) __attribute__((alias("open")));
ssize_t pread64(int file, void* into, size_t length, off64_t start) { return pread(file, into, length, start); }
ssize_t pwrite64(int file, const void* from, size_t length, off64_t start) { return pwrite(file, from, length, start); }

int fsync(int file) {
  const std::scoped_lock lock(syncing);
  const std::string path = watched(file);
  const bool has_failed = fails("sync", path);
  if (has_failed) lose(path, true);
  if (path.empty()) return REAL(fsync)(file);
  unsynced().erase(path);
  return has_failed ? failure() : 0;  // the real disk need not be kept waiting
}

int close(int file) {
  const std::string path = watched(file);
  const bool has_failed = fails("close", path);
  if (!path.empty() && (fcntl(file, F_GETFL) & O_ACCMODE) != O_RDONLY) {
    if (has_failed) lose(path, false);
    for (Unsynced& write : unsynced()[path]) write.is_closed = true;
  }
  const int result = REAL(close)(file);
  return has_failed ? failure() : result;
}

int rename(const char* from, const char* to) noexcept {
  if (fails("rename", watched(to))) return failure();
  if (!watched(to).empty()) unsynced()[watched(to)] = std::exchange(unsynced()[watched(from)], {});
  return REAL(rename)(from, to);
}

int remove(const char* path) noexcept {
  if (!watched(path).empty() && access(path, F_OK) == 0) faults::log("remove", watched(path));
  return REAL(remove)(path);
}

int fallocate(int file, int mode, off_t start, off_t length) {
  return is_mounted("no-fallocate") ? failure(EOPNOTSUPP) : REAL(fallocate)(file, mode, start, length);
}

int flock(int file, int operation) noexcept {
  if (is_mounted("no-flock")) return failure(ENOSYS);
  const int result = REAL(flock)(file, operation);
  if (result == 0) lock_holder = file;
  return result;
}

}  // extern "C"
