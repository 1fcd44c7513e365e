#include "output/csv.hpp"

#include <algorithm>

namespace ecotone {

std::string csv_line(const Words& fields) {
  Words quoted = fields;
  for (auto& field : quoted) {
    if (field.find_first_of("=+-@\t\r") == 0 && !parse_number(field)) field.insert(0, "'");
    if (field.find_first_of(",\"\r\n") == std::string::npos) continue;
    replace_all(field, "\"", "\"\"");
    field.insert(0, "\"").append("\"");
  }
  return join(quoted, ",") + "\n";
}

std::vector<Words> parse_csv(std::string_view text) {
  std::vector<Words> rows;
  Words row(1);
  bool quoted = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char letter = text[i];
    if (letter == '"') {
      if (!quoted && i > 0 && text[i - 1] == '"') row.back() += '"';
      quoted = !quoted;
    } else if (quoted || (letter != ',' && letter != '\n')) {
      row.back() += letter;
    } else if (letter == ',') {
      row.emplace_back();
    } else {
      rows.push_back(std::move(row));
      row = Words(1);
    }
  }
  return rows;
}

}  // namespace ecotone
