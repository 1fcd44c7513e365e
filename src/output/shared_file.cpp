#include "output/shared_file.hpp"

#include <utility>

#include "text/fail.hpp"

namespace ecotone {
namespace {

/// `count` runs of `length` items each, which start `stride` bytes apart.
class Runs {
 public:
  Runs(Index count, Index length, Index stride, MPI_Datatype item) {
    check_mpi(MPI_Type_create_hvector(static_cast<int>(count), static_cast<int>(length), stride, item, &type_),
              "MPI_Type_create_hvector");
    check_mpi(MPI_Type_commit(&type_), "MPI_Type_commit");
  }
  Runs(const Runs&) = delete;
  Runs& operator=(const Runs&) = delete;
  ~Runs() { check_mpi(MPI_Type_free(&type_), "MPI_Type_free"); }
  operator MPI_Datatype() const { return type_; }

 private:
  MPI_Datatype type_ = MPI_DATATYPE_NULL;
};

}  // namespace

SharedFile::SharedFile(const Partition& partition, std::filesystem::path path)
    : partition_(partition), path_(std::move(path)) {
  require(MPI_File_open(partition.team().comm(), path_.c_str(), MPI_MODE_WRONLY, MPI_INFO_NULL, &file_));
}

SharedFile::~SharedFile() {
  if (file_ != MPI_FILE_NULL) MPI_File_close(&file_);  // an error is on its way already
}

void SharedFile::require(int code) const {
  partition_.team().together([&] {
    if (code == MPI_SUCCESS) return;
    std::array<char, MPI_MAX_ERROR_STRING> cause{};
    int length = 0;
    check_mpi(MPI_Error_string(code, cause.data(), &length), "MPI_Error_string");
    fail(Status::output_failure, "cannot write {}: {}", path_.string(), cause.data());
  });
}

void SharedFile::write(std::int64_t address, const void* values, MPI_Datatype type) {
  const Box all = partition_.grid().all();
  const Box block = partition_.owned().volume() > 0 ? partition_.owned() : Box();  // a view must not be empty
  int bytes = 0;
  check_mpi(MPI_Type_size(type, &bytes), "MPI_Type_size");
  const Runs plane(block.extent(1), block.extent(0), all.extent(0) * bytes, type);
  const Runs planes(block.extent(2), 1, all.extent(0) * all.extent(1) * bytes, plane);
  require(MPI_File_set_view(file_, address + all.offset(block.low) * bytes, type, planes, "native", MPI_INFO_NULL));
  require(MPI_File_write_all(file_, values, static_cast<int>(partition_.owned().volume()), type, MPI_STATUS_IGNORE));
}

void SharedFile::close() {
  MPI_File closing = std::exchange(file_, MPI_FILE_NULL);
  require(MPI_File_close(&closing));
}

}  // namespace ecotone
