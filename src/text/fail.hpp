#pragma once

#include <fmt/core.h>

#include "ecotone/error.hpp"

namespace ecotone {

template <class... Arguments>
[[noreturn]] void fail(Status status, fmt::format_string<Arguments...> message, Arguments&&... arguments) {
  throw Error(status, fmt::format(message, std::forward<Arguments>(arguments)...));
}

template <class... Arguments>
[[noreturn]] void refuse(fmt::format_string<Arguments...> message, Arguments&&... arguments) {
  fail(Status::bad_input, message, std::forward<Arguments>(arguments)...);
}

}  // namespace ecotone
