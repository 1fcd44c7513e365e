#include "hdf5/failure.hpp"

#include <hdf5.h>

#include <cstdlib>
#include <cstring>
#include <string_view>
#include <utility>

namespace ecotone::hdf5 {
namespace {

std::optional<Failure> first_failure;

/// Meets the entries from the innermost outwards, and keeps the first that tells the cause.
herr_t consider(unsigned /*depth*/, const H5E_error2_t* entry, void* result) {
  Failure& failure = *static_cast<Failure*>(result);
  if (!failure.blames_content || entry->desc == nullptr) return 0;
  if (entry->maj_num == H5E_PLUGIN) return 0;  // the search for a filter; the next entry names it
  const std::string_view text = entry->desc, mark = "errno = ";
  if (const std::size_t at = text.rfind(mark); at != std::string_view::npos) {
    failure = {std::strerror(std::atoi(entry->desc + at + mark.size())), false};
  } else if (entry->maj_num == H5E_PLINE && text.find("not registered") != std::string_view::npos) {
    failure = {std::string(text) + "; install that HDF5 filter, or store the data without it", false};
  } else if (failure.cause.empty()) {
    failure = {std::string(text), entry->maj_num != H5E_RESOURCE};
  }
  return 0;
}

/// Runs as the call fails. Any later call, such as one that closes a handle, clears the stack.
herr_t keep(hid_t stack, void* /*context*/) {
  if (first_failure) return 0;
  Failure failure;
  H5Ewalk2(stack, H5E_WALK_UPWARD, consider, &failure);
  first_failure = std::move(failure);
  return 0;
}

}  // namespace

void keep_failures() {
  H5Eset_auto2(H5E_DEFAULT, keep, nullptr);
  first_failure.reset();
}

std::optional<Failure> take_failure() { return std::exchange(first_failure, std::nullopt); }

}  // namespace ecotone::hdf5
