#pragma once

#include <optional>
#include <string>

namespace ecotone::hdf5 {

/// Why a call to HDF5 failed, from its own stack of errors. `errno` may be left over from any earlier call.
struct Failure {
  std::string cause;
  /// False if the system, the memory or a missing filter is to blame, so that the file itself may be whole.
  bool blames_content = true;
};

/// Makes HDF5 keep its failures for `take_failure` in place of printing them.
void keep_failures();
/// The first failure since the last call.
std::optional<Failure> take_failure();

}  // namespace ecotone::hdf5
