#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ecotone {

using Words = std::vector<std::string>;

std::string_view trim(std::string_view text);
Words split(std::string_view text, char separator);
std::string join(const Words& words, std::string_view separator = ", ");
void replace_all(std::string& text, std::string_view from, std::string_view to);

/// The letters and digits in lower case, so that `Beddington_DeAngelis` matches `beddington-deangelis`.
std::string fold(std::string_view word);

/// "did you mean 'x'?" when a choice is close to the word, otherwise the list of choices.
std::string suggest(std::string_view word, const Words& choices);

/// The whole of `text` as a decimal number, in any locale.
std::optional<double> parse_number(std::string_view text);

/// The nearest number with 15 significant digits, all that a double is sure to hold: 3 x 0.1 becomes 0.3.
double round_to_decimal(double value);

/// Text short enough to quote in a message.
std::string excerpt(std::string_view text);

/// For example "1.5 GB".
std::string format_bytes(double bytes);

}  // namespace ecotone
