#include "text/words.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <numeric>

namespace ecotone {
namespace {

/// No name is longer, and the edit distance takes time in proportion.
constexpr std::size_t longest_compared = 100;
/// A guess may differ in one letter of this many, and share a start at least this long. Looser ones mislead.
constexpr std::size_t letters_per_slip = 3, shortest_abbreviation = 3;
/// Leaves room on a line for the rest of a message.
constexpr std::size_t excerpt_bytes = 70;

/// Levenshtein distance, with a swap of neighbours counted once.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> older(b.size() + 1), previous(b.size() + 1), current(b.size() + 1);
  std::iota(previous.begin(), previous.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    current[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      current[j] = std::min({previous[j] + 1, current[j - 1] + 1, previous[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        current[j] = std::min(current[j], older[j - 2] + 1);
      }
    }
    older.swap(previous);
    previous.swap(current);
  }
  return previous[b.size()];
}

}  // namespace

std::string_view trim(std::string_view text) {
  const auto first = text.find_first_not_of(" \t\r\n");
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(" \t\r\n") - first + 1);
}

Words split(std::string_view text, char separator) {
  Words words;
  for (std::size_t start = 0;;) {
    const auto end = text.find(separator, start);
    words.emplace_back(text.substr(start, end - start));
    if (end == std::string_view::npos) return words;
    start = end + 1;
  }
}

std::string join(const Words& words, std::string_view separator) {
  std::string text;
  for (std::size_t i = 0; i < words.size(); ++i) text.append(i > 0 ? separator : "").append(words[i]);
  return text;
}

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  std::string result;
  std::size_t start = 0;
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, start)) {
    result.append(text, start, at - start).append(to);
    start = at + from.size();
  }
  if (start > 0) text = result.append(text, start);
}

std::string fold(std::string_view word) {
  std::string folded;
  for (const unsigned char letter : word) {
    if (std::isalnum(letter) != 0) folded += static_cast<char>(std::tolower(letter));
  }
  return folded;
}

std::string suggest(std::string_view word, const Words& choices) {
  const std::string folded = fold(word.substr(0, longest_compared));
  const std::string* best = nullptr;
  std::size_t least = folded.size() / letters_per_slip + 1;
  for (const auto& choice : choices) {
    const std::string candidate = fold(choice);
    const bool shortened = std::min(folded.size(), candidate.size()) >= shortest_abbreviation &&
                           (candidate.starts_with(folded) || folded.starts_with(candidate));
    const std::size_t distance = std::min(edit_distance(folded, candidate), shortened ? std::size_t{1} : least);
    if (distance < least) {
      least = distance;
      best = &choice;
    }
  }
  if (best != nullptr) return fmt::format("did you mean '{}'?", *best);
  return choices.empty() ? "nothing is expected here" : "the choices are " + join(choices);
}

std::optional<double> parse_number(std::string_view text) {
  if (text.size() > 1 && text[0] == '+' && text[1] != '-') text.remove_prefix(1);
  if (text.find_first_not_of("0123456789.eE+-") != std::string_view::npos) return {};
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return {};
  return value;
}

double round_to_decimal(double value) { return parse_number(fmt::format("{:.15g}", value)).value_or(value); }

std::string excerpt(std::string_view text) {
  std::size_t length = excerpt_bytes;
  if (text.size() <= length) return std::string(text);
  while (length > 0 && (static_cast<unsigned char>(text[length]) & 0xC0U) == 0x80U) --length;  // whole characters
  return std::string(text.substr(0, length)) + "...";
}

std::string format_bytes(double bytes) {
  static constexpr std::array units{"bytes", "kB", "MB", "GB", "TB", "PB", "EB"};
  std::size_t unit = 0;
  for (; bytes >= 999.5 && unit + 1 < units.size(); ++unit) bytes /= 1000;  // 999.5 would print as 1e+03
  return fmt::format("{:.3g} {}", bytes, units[unit]);
}

}  // namespace ecotone
