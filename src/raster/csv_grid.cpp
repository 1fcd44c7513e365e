#include <cmath>
#include <memory>

#include "formula/symbols.hpp"
#include "raster/readers.hpp"
#include "text/decode.hpp"
#include "text/fail.hpp"
#include "text/words.hpp"

namespace ecotone {
namespace {

struct Line {
  std::size_t number;
  std::string text;
};

/// A row may also start with a spreadsheet's error, such as #DIV/0! or ####.
bool is_comment(std::string_view line) {
  if (!line.starts_with('#')) return false;
  const std::string_view first = line.substr(0, line.find_first_of(",;\t| "));
  const bool is_capitals = first.size() > 2 && first.find_first_of("abcdefghijklmnopqrstuvwxyz") == std::string::npos;
  return !is_capitals ||
         (first.find_first_of("/!?") == std::string::npos && line.find_first_of(",;\t|") == std::string::npos);
}

/// The lines that hold data: not blank, not comments, and not a spreadsheet's "sep=" hint.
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

char find_separator(const std::vector<Line>& lines) {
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
  return fields;
}

double read_value(std::string_view field, const std::string& name, std::size_t line, std::size_t column) {
  field = trim(field);
  if (const auto value = parse_number(field)) return *value;
  const std::string word = fold(field);
  if (field.empty() || word == "na" || word == "nan" || word == "nodata" || word == "null") return std::nan("");
  const bool has_comma = field.find(',') != std::string_view::npos;
  refuse("{}:{}: column {}: '{}' is not a number; {}", name, line, column, excerpt(field),
         has_comma ? "write a decimal point in place of a decimal comma, and no thousands separator"
                   : "a grid holds numbers only, with no header or row names, and NA or nothing for no-data");
}

/// Spreadsheets leave bare separators around a grid. They are dropped unless the grid also has empty fields
/// within, which shows that empty means no-data in this file.
Box without_stray_separators(const Box& all, const std::vector<bool>& empty) {
  Box used{all.high, all.low};
  all.for_each([&](const Cell& cell) {
    for (int axis = 0; axis < 3 && !empty[all.offset(cell)]; ++axis) {
      used.low[axis] = std::min(used.low[axis], cell[axis]);
      used.high[axis] = std::max(used.high[axis], cell[axis] + 1);
    }
  });
  used.low[0] = 0;
  return std::count(empty.begin(), empty.end(), false) == used.volume() ? used : all;
}

}  // namespace

Raster parse_csv_grid(std::string bytes, const std::string& name) {
  const std::vector<Line> lines = data_lines(decode_text(std::move(bytes), name));
  if (lines.empty()) refuse("{}: the grid is empty", name);
  const char separator = find_separator(lines);
  std::vector<double> table;
  std::vector<bool> empty;
  std::size_t columns = 0;
  for (const auto& [number, text] : lines) {
    if (std::count(text.begin(), text.end(), '"') % 2 == 1) refuse("{}:{}: a quote is not closed", name, number);
    const Words fields = split_fields(text, separator);
    for (std::size_t i = 0; i < fields.size(); ++i) {
      table.push_back(read_value(fields[i], name, number, i + 1));
      empty.push_back(trim(fields[i]).empty());
    }
    if (columns == 0) columns = fields.size();
    if (fields.size() != columns) {
      refuse(
          "{}:{}: this row has {} values and the first has {}; rows must be equally long (is there a decimal comma?)",
          name, number, fields.size(), columns);
    }
  }
  const Box whole{{0, 0, 0}, {static_cast<Index>(columns), std::ssize(lines), 1}};
  const Box used = without_stray_separators(whole, empty);
  if (used.volume() == 0) refuse("{}: the grid is empty", name);
  auto values = std::make_shared<std::vector<double>>();
  used.for_each([&](const Cell& cell) { values->push_back(table[whole.offset(cell)]); });

  Raster raster;
  if (used.volume() < whole.volume()) {
    raster.warning =
        fmt::format("{} has empty rows or columns at its edge, which are left out; write NA for no-data", name);
  }
  raster.grid.dimension = 2;
  raster.grid.cells = {used.extent(0), used.extent(1), 1};
  raster.grid.size = {static_cast<double>(used.extent(0)), static_cast<double>(used.extent(1)), 1};
  flip(*values, raster.grid.all(), 1);
  raster.read = [values, all = raster.grid.all()](const Box& box) {
    std::vector<double> window;
    box.for_each([&](const Cell& cell) { window.push_back((*values)[all.offset(cell)]); });
    return window;
  };
  return raster;
}

}  // namespace ecotone
