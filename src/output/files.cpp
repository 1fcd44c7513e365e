#include "output/files.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstring>

#include "text/fail.hpp"

namespace ecotone {

Descriptor::Descriptor(std::filesystem::path path, int flags)
    : path_(std::move(path)), descriptor_(open(path_.c_str(), flags | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0) complain(errno);
}

Descriptor::~Descriptor() { close(descriptor_); }

void Descriptor::complain(int error) const {
  fail(Status::output_failure, "cannot write {}: {}", path_.string(), std::strerror(error));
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
  if (fsync(descriptor_) != 0 && errno != EINVAL) complain(errno);
}

bool Descriptor::try_lock() const {
  return flock(descriptor_, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;  // a file system without locks lets us in
}

std::uintmax_t Descriptor::size() const { return std::max<off_t>(lseek(descriptor_, 0, SEEK_END), 0); }

std::filesystem::path partial_path(const std::filesystem::path& path) {
  return path.parent_path() / ("." + path.filename().string() + ".part");
}

void write_whole(const std::filesystem::path& path, std::string_view text) {
  Descriptor(partial_path(path), O_WRONLY | O_CREAT | O_TRUNC).append(text);
  std::filesystem::rename(partial_path(path), path);
}

}  // namespace ecotone
