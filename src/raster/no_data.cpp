#include "raster/no_data.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "text/words.hpp"

namespace ecotone {
namespace {

/// Below NetCDF's default marker, 9.97e36, and the 1e30 of older models.
constexpr double least_extreme = 0.99e30;
/// Lets -3.4e38 stand for -3.4028235e38.
constexpr double rounding_of_extremes = 1e-2;

}  // namespace

std::optional<double> parse_pixel(std::string_view text) {
  if (const auto number = parse_number(text)) return number;
  static constexpr std::array<std::string_view, 14> spellings{"na",    "nan",    "nanind",  "nanq",   "qnan",
                                                              "1qnan", "1qnan0", "1ind",    "1ind00", "null",
                                                              "none",  "nodata", "missing", "nil"};
  if (text == "*" || text == "--" || std::ranges::count(spellings, fold(text)) > 0) return std::nan("");
  return {};
}

bool is_declared(double value, double no_data) {
  if (value == no_data) return true;
  if (is_extreme(no_data)) return std::abs(value / no_data - 1) < rounding_of_extremes;
  return !is_extreme(value) && value == static_cast<float>(no_data);
}

bool is_extreme(double value) { return std::abs(value) >= least_extreme; }

bool is_common_marker(double value) {
  static constexpr std::array<double, 15> markers{-999,       -9999,        -99999,  -999999,     -32767,
                                                  -32768,     32767,        65535,   -2147483647, -2147483648.0,
                                                  2147483647, 4294967295.0, -9999.9, 1e20,        -1e20};
  return std::abs(value) >= -markers[0] &&
         std::ranges::any_of(markers, [&](double marker) { return is_declared(value, marker); });
}

}  // namespace ecotone
