#pragma once

#include <filesystem>

#include "space/partition.hpp"

namespace ecotone {

/// An existing file that all ranks write together through MPI-IO. HDF5 can do this too, but then a failed write makes
/// it skip a barrier on one rank, and the job hangs. All members are collective, and fail on all ranks or on none.
class SharedFile {
 public:
  SharedFile(const Partition& partition, std::filesystem::path path);
  SharedFile(const SharedFile&) = delete;
  SharedFile& operator=(const SharedFile&) = delete;
  ~SharedFile();

  /// Writes this rank's cells into an array over the whole grid, which starts at `address` and has x fastest.
  /// Success proves little: Open MPI may print a write error and report none.
  void write(std::int64_t address, const void* values, MPI_Datatype type);
  /// Unlike the destructor, reports a failure.
  void close();

 private:
  void require(int code) const;

  const Partition& partition_;
  std::filesystem::path path_;
  MPI_File file_ = MPI_FILE_NULL;
};

}  // namespace ecotone
