#pragma once

#include <stdexcept>
#include <string>

namespace ecotone {

/// How a command ended. The values are the program's exit statuses.
enum class Status { done = 0, disagreement = 1, bad_input = 2, numerical_failure = 3, output_failure = 4, stopped = 5 };

/// What the library throws. A collective function throws the same error on every rank.
class Error : public std::runtime_error {
 public:
  Error(Status status, const std::string& message) : std::runtime_error(message), status_(status) {}
  [[nodiscard]] Status status() const { return status_; }

 private:
  Status status_;
};

}  // namespace ecotone
