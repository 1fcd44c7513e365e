#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ecotone/error.hpp"
#include "hdf5/failure.hpp"

namespace ecotone::hdf5 {

/// Sizes or offsets in HDF5's order, the slowest axis first. Empty for a scalar.
using Shape = std::vector<std::int64_t>;

enum class Type { float64, uint8 };

/// Call before MPI starts. HDF5 then leaves out its clean-up at exit, which crashes on a file that failed to close.
void start();

/// A file's bytes could be read, and they are not what was asked for.
class Damaged : public Error {
 public:
  using Error::Error;
};

/// An open HDF5 file. A failure to write is an output failure. Every error gives HDF5's own cause.
class File {
 public:
  /// A failure to read is thrown with this status, and as `Damaged` if the content is to blame.
  static File open(const std::filesystem::path& path, Status status = Status::bad_input);
  static File create(const std::filesystem::path& path);

  File(File&& other) noexcept;
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  File& operator=(File&&) = delete;
  ~File();
  /// Unlike the destructor, reports a failure to flush.
  void close();

  /// Reserves a contiguous dataset without filling it, in this machine's byte order.
  void reserve(const std::string& name, const Shape& shape, Type type = Type::float64);
  /// Where a reserved dataset's values start in the file.
  [[nodiscard]] std::int64_t address(const std::string& name) const;
  /// Fills the whole of a reserved dataset.
  void write(const std::string& name, const double* values);
  /// Reserves and writes a small dataset.
  void store(const std::string& name, std::span<const double> values, bool scalar = false);
  void store_text(const std::string& name, const std::string& text);
  void set_attribute(const std::string& name, int value);
  void set_attribute(const std::string& name, double value);
  void attach_scale(const std::string& dataset, int axis, const std::string& scale);

  [[nodiscard]] bool has(const std::string& name) const;
  [[nodiscard]] std::vector<std::string> datasets() const;
  [[nodiscard]] Shape shape(const std::string& name) const;
  void read(const std::string& name, const Shape& start, const Shape& count, double* values,
            const Shape& stride = {}) const;
  [[nodiscard]] std::vector<double> read_all(const std::string& name) const;
  [[nodiscard]] std::string read_text(const std::string& name) const;
  /// A numeric attribute of a dataset, or of the file with `object` "/".
  [[nodiscard]] std::optional<double> attribute(const std::string& object, const std::string& name) const;
  /// The numbers of an attribute that may hold several.
  [[nodiscard]] std::vector<double> attributes(const std::string& object, const std::string& name) const;

 private:
  enum class Access { read, write };

  File(std::filesystem::path path, Access access, Status status);
  /// For a call that fails when something is merely absent. Still throws if the file could not be read.
  [[nodiscard]] bool succeeded(std::int64_t result) const;
  [[noreturn]] void complain(const Failure& failure) const;
  std::int64_t checked(std::int64_t result) const;  // NOLINT(modernize-use-nodiscard)

  std::filesystem::path path_;
  Access access_;
  Status status_;
  std::int64_t id_ = -1;
};

}  // namespace ecotone::hdf5
