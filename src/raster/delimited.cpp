#include "raster/delimited.hpp"

#include <algorithm>

#include "formula/symbols.hpp"

namespace ecotone {
namespace {

/// A row may also start with a spreadsheet's error, such as #DIV/0! or ####.
bool is_comment(std::string_view line) {
  if (!line.starts_with('#')) return false;
  const std::string_view first = line.substr(0, line.find_first_of(",;\t| "));
  const bool is_capitals = first.size() > 2 && first.find_first_of("abcdefghijklmnopqrstuvwxyz") == std::string::npos;
  return !is_capitals ||
         (first.find_first_of("/!?") == std::string::npos && line.find_first_of(",;\t|") == std::string::npos);
}

}  // namespace

std::vector<Line> data_lines(const std::string& text) {
  std::vector<Line> lines;
  std::size_t number = 0;
  for (auto& line : split(text, '\n')) {
    ++number;
    const std::string_view content = trim(line);
    if (content.empty() || is_comment(content) || content.starts_with("sep=")) continue;
    lines.push_back({number, plain_symbols(std::move(line))});
  }
  return lines;
}

char find_separator(std::span<const Line> lines) {
  for (const char separator : {';', '\t', '|', ','}) {
    const auto has_it = [&](const Line& line) { return trim(line.text).find(separator) != std::string::npos; };
    const bool pads_commas = separator == '\t' && lines[0].text.find(",\t") != std::string::npos;
    if (!pads_commas && std::any_of(lines.begin(), lines.end(), has_it)) return separator;
  }
  return ' ';
}

Words split_fields(std::string_view line, char separator) {
  Words fields(1);
  bool quoted = false;
  for (const char letter : separator == ' ' ? trim(line) : line) {
    if (letter == '"') {
      quoted = !quoted;
    } else if (letter != separator || quoted) {
      fields.back() += letter;
    } else if (separator != ' ' || !fields.back().empty()) {
      fields.emplace_back();
    }
  }
  for (auto& field : fields) field = std::string(trim(field));
  return fields;
}

bool has_open_quote(std::string_view line) { return std::ranges::count(line, '"') % 2 == 1; }

}  // namespace ecotone
