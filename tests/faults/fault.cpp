#include "fault.hpp"

#include <atomic>
#include <cstdio>
#include <cstdlib>

namespace faults {
namespace {

int rank() { return std::atoi(setting("OMPI_COMM_WORLD_RANK").c_str()); }

}  // namespace

std::string setting(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

void log(const std::string& call, const std::string& subject) {
  std::FILE* file = std::fopen(setting("FAULT_LOG").c_str(), "a");  // stdio does not pass through this library
  if (file == nullptr) return;
  std::fprintf(file, "%d %s %s\n", rank(), call.c_str(), subject.c_str());
  std::fclose(file);
}

bool strikes(const std::string& call) {
  static std::atomic<int> count = 0;
  if (call != setting("FAULT_CALL") || rank() != std::atoi(setting("FAULT_RANK").c_str())) return false;
  const int number = count++, chosen = std::atoi(setting("FAULT_NUMBER").c_str());
  if (number < chosen || (number > chosen && setting("FAULT_LASTS").empty())) return false;
  log("failed", call);
  return true;
}

}  // namespace faults
