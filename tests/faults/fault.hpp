// A library to preload into the program, which makes chosen calls fail. The environment chooses:
//
//   FAULT_CALL     open, read, write, sync, close, rename, or the name of an MPI function
//   FAULT_RANK     the rank on which it fails
//   FAULT_NUMBER   which of that rank's such calls fails, from 0
//   FAULT_LASTS    if set, all later ones fail too
//   FAULT_ERRNO    the error; 0 makes a write report success and store nothing
//   FAULT_ROOT     only files within this directory count
//   FAULT_NAME     and only those whose path holds this text
//   FAULT_LOG      gets a line "RANK CALL PATH" for each call on such a file, and "RANK failed CALL" for each fault
//   FAULT_MOUNT    any of: no-fallocate, no-flock, mandatory-flock
#pragma once

#include <string>

namespace faults {

/// Empty if it is not set.
std::string setting(const char* name);
void log(const std::string& call, const std::string& subject);
/// Counts a call, and says whether it is to fail.
bool strikes(const std::string& call);

}  // namespace faults
