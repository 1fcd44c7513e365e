#include "hdf5/file.hpp"

#include <hdf5.h>
#include <hdf5_hl.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "text/fail.hpp"

namespace ecotone::hdf5 {
namespace {

/// Owns any HDF5 identifier.
class Id {
 public:
  explicit Id(hid_t id) : id_(id) {}
  Id(const Id&) = delete;
  Id& operator=(const Id&) = delete;
  ~Id() {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

std::vector<hsize_t> sizes(const Shape& shape) { return {shape.begin(), shape.end()}; }

hid_t dataspace(const Shape& shape) {
  return shape.empty() ? H5Screate(H5S_SCALAR)
                       : H5Screate_simple(static_cast<int>(shape.size()), sizes(shape).data(), nullptr);
}

herr_t write_attribute(hid_t file, const std::string& name, hid_t type, const void* value) {
  return H5Awrite(Id(H5Acreate2(file, name.c_str(), type, Id(dataspace({})), H5P_DEFAULT, H5P_DEFAULT)), type, value);
}

hid_t access_list() {
  const hid_t list = H5Pcreate(H5P_FILE_ACCESS);
  H5Pset_libver_bounds(list, H5F_LIBVER_V18, H5F_LIBVER_V18);  // metadata with checksums
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && H5_VERS_MINOR == 10)
  H5Pset_file_locking(list, false, true);  // many cluster file systems have no locks
#endif
  return list;
}

}  // namespace

void start() {
  H5dont_atexit();
  H5open();
}

File::File(std::filesystem::path path, Access access, Status status)
    : path_(std::move(path)), access_(access), status_(status) {
  keep_failures();
}

File File::open(const std::filesystem::path& path, Status status) {
  File file(path, Access::read, status);
  file.id_ = file.checked(H5Fopen(path.c_str(), H5F_ACC_RDONLY, Id(access_list())));
  return file;
}

File File::create(const std::filesystem::path& path) {
  File file(path, Access::write, Status::output_failure);
  const Id layout(H5Pcreate(H5P_FILE_CREATE));
  H5Pset_obj_track_times(layout, false);  // equal runs give equal files
  file.id_ = file.checked(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, layout, Id(access_list())));
  return file;
}

File::File(File&& other) noexcept
    : path_(std::move(other.path_)),
      access_(other.access_),
      status_(other.status_),
      id_(std::exchange(other.id_, -1)) {}

File::~File() {
  if (id_ >= 0) H5Fclose(id_);
}

void File::close() { checked(H5Fclose(std::exchange(id_, -1))); }

void File::complain(const Failure& failure) const {
  if (access_ != Access::read) fail(status_, "cannot write {}: {}", path_.string(), failure.cause);
  if (!failure.blames_content) fail(status_, "{}: cannot read the file: {}", path_.string(), failure.cause);
  throw Damaged(status_, fmt::format("{}: cannot read the file: it is not HDF5, or it is damaged ({})", path_.string(),
                                     failure.cause));
}

bool File::succeeded(std::int64_t result) const {
  const auto failure = take_failure();
  if (failure && !failure->blames_content) complain(*failure);
  return result >= 0;
}

std::int64_t File::checked(std::int64_t result) const {
  const auto failure = take_failure();
  // Closing a dataset's handle writes it if it is small, and a failure there shows only here, at the next call.
  if (failure && (result < 0 || !failure->blames_content || access_ == Access::write)) complain(*failure);
  if (result < 0) complain({"HDF5 gave no cause"});
  return result;
}

void File::reserve(const std::string& name, const Shape& shape, Type type) {
  const Id layout(H5Pcreate(H5P_DATASET_CREATE)), link(H5Pcreate(H5P_LINK_CREATE));
  H5Pset_alloc_time(layout, H5D_ALLOC_TIME_EARLY);
  H5Pset_fill_time(layout, H5D_FILL_TIME_NEVER);
  H5Pset_obj_track_times(layout, false);
  H5Pset_char_encoding(link, H5T_CSET_UTF8);
  const Id dataset(checked(H5Dcreate2(id_, name.c_str(), type == Type::float64 ? H5T_NATIVE_DOUBLE : H5T_NATIVE_UINT8,
                                      Id(dataspace(shape)), link, layout, H5P_DEFAULT)));
}

std::int64_t File::address(const std::string& name) const {
  const Id dataset(checked(H5Dopen2(id_, name.c_str(), H5P_DEFAULT)));
  return checked(static_cast<std::int64_t>(H5Dget_offset(dataset)));
}

void File::write(const std::string& name, const double* values) {
  const Id dataset(checked(H5Dopen2(id_, name.c_str(), H5P_DEFAULT)));
  checked(H5Dwrite(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values));
}

void File::store(const std::string& name, std::span<const double> values, bool scalar) {
  reserve(name, scalar ? Shape{} : Shape{std::ssize(values)});
  if (!values.empty()) write(name, values.data());
}

void File::store_text(const std::string& name, const std::string& text) {
  checked(H5LTmake_dataset_string(id_, name.c_str(), text.c_str()));
}

void File::set_attribute(const std::string& name, int value) {
  checked(write_attribute(id_, name, H5T_NATIVE_INT, &value));
}
void File::set_attribute(const std::string& name, double value) {
  checked(write_attribute(id_, name, H5T_NATIVE_DOUBLE, &value));
}

void File::attach_scale(const std::string& dataset, int axis, const std::string& scale) {
  const Id values(checked(H5Dopen2(id_, dataset.c_str(), H5P_DEFAULT)));
  const Id coordinates(checked(H5Dopen2(id_, scale.c_str(), H5P_DEFAULT)));
  if (H5DSis_scale(coordinates) <= 0) checked(H5DSset_scale(coordinates, scale.c_str()));
  checked(H5DSattach_scale(values, coordinates, axis));
}

bool File::has(const std::string& name) const {
  const htri_t is_valid = name.empty() ? 0 : H5LTpath_valid(id_, name.c_str(), true);
  return succeeded(is_valid) && is_valid > 0 && succeeded(Id(H5Dopen2(id_, name.c_str(), H5P_DEFAULT)));
}

std::vector<std::string> File::datasets() const {
  std::vector<std::string> names;
  const auto collect = [](hid_t, const char* name, const H5L_info_t*, void* list) -> herr_t {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return 0;
  };
  checked(H5Lvisit(id_, H5_INDEX_NAME, H5_ITER_INC, collect, &names));
  std::erase_if(names, [&](const std::string& name) { return !has(name); });
  return names;
}

Shape File::shape(const std::string& name) const {
  const Id dataset(checked(H5Dopen2(id_, name.c_str(), H5P_DEFAULT)));
  const Id space(checked(H5Dget_space(dataset)));
  std::vector<hsize_t> extent(checked(H5Sget_simple_extent_ndims(space)));
  H5Sget_simple_extent_dims(space, extent.data(), nullptr);
  return {extent.begin(), extent.end()};
}

void File::read(const std::string& name, const Shape& start, const Shape& count, double* values,
                const Shape& stride) const {
  const Id dataset(checked(H5Dopen2(id_, name.c_str(), H5P_DEFAULT)));
  const Id on_disk(checked(H5Dget_space(dataset))), in_memory(dataspace(count));
  if (H5Sget_simple_extent_ndims(on_disk) != std::ssize(count))
    complain({fmt::format("'{}' does not have {} axes", name, count.size())});
  if (std::count(count.begin(), count.end(), 0) > 0) return;
  if (!count.empty()) {
    checked(H5Sselect_hyperslab(on_disk, H5S_SELECT_SET, sizes(start).data(),
                                stride.empty() ? nullptr : sizes(stride).data(), sizes(count).data(), nullptr));
  }
  checked(H5Dread(dataset, H5T_NATIVE_DOUBLE, in_memory, on_disk, H5P_DEFAULT, values));
}

std::vector<double> File::read_all(const std::string& name) const {
  const Shape extent = shape(name);
  std::size_t size = 1;
  for (const auto length : extent) size *= length;
  std::vector<double> values(size);
  read(name, Shape(extent.size(), 0), extent, values.data());
  return values;
}

std::string File::read_text(const std::string& name) const {
  const Id dataset(checked(H5Dopen2(id_, name.c_str(), H5P_DEFAULT)));
  const Id type(checked(H5Dget_type(dataset)));
  if (!shape(name).empty() || H5Tis_variable_str(type) != 0)
    complain({fmt::format("'{}' is not text of a fixed length", name)});
  std::string text(H5Tget_size(type), '\0');
  checked(H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, text.data()));
  text.resize(std::strlen(text.c_str()));
  return text;
}

std::optional<double> File::attribute(const std::string& object, const std::string& name) const {
  const std::vector<double> values = attributes(object, name);
  return values.size() == 1 ? std::optional(values[0]) : std::nullopt;
}

std::vector<double> File::attributes(const std::string& object, const std::string& name) const {
  if (checked(H5Aexists_by_name(id_, object.c_str(), name.c_str(), H5P_DEFAULT)) == 0) return {};
  const Id attribute(checked(H5Aopen_by_name(id_, object.c_str(), name.c_str(), H5P_DEFAULT, H5P_DEFAULT)));
  std::vector<double> values(std::max<hssize_t>(0, H5Sget_simple_extent_npoints(Id(H5Aget_space(attribute)))));
  if (values.empty() || !succeeded(H5Aread(attribute, H5T_NATIVE_DOUBLE, values.data()))) return {};
  return values;
}

}  // namespace ecotone::hdf5
