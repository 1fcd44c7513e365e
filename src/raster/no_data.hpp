#pragma once

#include <optional>
#include <string_view>

namespace ecotone {

/// A number, or NaN for the ways in which programs write no-data: nan, -nan, NA, #N/A, null, 1.#QNAN and the like.
std::optional<double> parse_pixel(std::string_view text);

/// Whether a stored value is the one declared, allowing for single precision and for a header that rounds an extreme.
bool is_declared(double value, double no_data);

/// Near the end of the range of floating point, where no measurement lies.
bool is_extreme(double value);
/// A value that often marks no-data, and can also be data.
bool is_common_marker(double value);

}  // namespace ecotone
