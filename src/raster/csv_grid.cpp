#include <cmath>
#include <memory>

#include "raster/delimited.hpp"
#include "raster/no_data.hpp"
#include "raster/readers.hpp"
#include "text/decode.hpp"
#include "text/fail.hpp"
#include "text/words.hpp"

namespace ecotone {
namespace {

double read_value(std::string_view field, const std::string& name, std::size_t line, std::size_t column) {
  if (field.empty()) return std::nan("");
  if (const auto value = parse_pixel(field)) return *value;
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

/// Whether a line has a word that is neither no-data nor a spreadsheet's error.
bool has_words(const Line& line) {
  std::string spaced = line.text;
  std::ranges::replace_if(
      spaced, [](char letter) { return std::string_view(",;\t|\"").find(letter) != std::string::npos; }, ' ');
  const auto is_letter = [](unsigned char letter) { return std::isalpha(letter) != 0 || !isascii(letter); };
  return std::ranges::any_of(split(spaced, ' '), [&](const std::string& word) {
    return std::ranges::count_if(word, is_letter) > 1 && !word.starts_with('#') && !parse_pixel(word);
  });
}

bool is_bare(const Line& line) { return line.text.find_first_not_of(",;\t| \"") == std::string::npos; }

/// How many lines at the top are a title, with the empty rows about it. Words that fill a row are a header or a
/// mistake, and so are those above all but a first column that counts the rows.
std::size_t title_length(std::span<const Line> lines) {
  const auto first_row =
      std::ranges::find_if(lines, [](const Line& line) { return !has_words(line) && !is_bare(line); });
  const std::span<const Line> top(lines.begin(), first_row), rows(first_row, lines.end());
  if (rows.empty() || std::ranges::all_of(top, is_bare)) return 0;
  const char separator = find_separator(rows);
  const Words first = split_fields(rows.front().text, separator), last = split_fields(rows.back().text, separator);
  const bool counts_rows =
      rows.size() > 1 &&
      parse_number(last[0]).value_or(0) - parse_number(first[0]).value_or(0) + 1 == static_cast<double>(rows.size());
  for (const Line& line : top) {
    if (fold(line.text).starts_with("nodata")) return 0;  // a header, which must not go unheeded
    const Words fields = split_fields(line.text, separator);
    const auto filled = std::ssize(fields) - std::ranges::count(fields, "");
    const bool has_numbers =
        std::ranges::any_of(fields, [](const std::string& field) { return parse_pixel(field).has_value(); });
    const bool is_row = fields.size() == first.size() && has_numbers;
    const bool is_header =
        separator == ' ' ? line.text.starts_with('"') && filled == std::ssize(first) : filled == std::ssize(first);
    if (filled > 1 &&
        (is_row || is_header || (counts_rows && filled + 1 >= std::ssize(first) && filled <= std::ssize(first))))
      return 0;
  }
  return top.size();
}

}  // namespace

Raster parse_csv_grid(std::string bytes, const std::string& name) {
  const std::vector<Line> all_lines = data_lines(decode_text(std::move(bytes), name));
  const std::span<const Line> lines = std::span(all_lines).subspan(title_length(all_lines));
  if (lines.empty()) refuse("{}: the grid is empty", name);
  const char separator = find_separator(lines);
  std::vector<double> table;
  std::vector<bool> empty;
  std::size_t columns = 0;
  for (const auto& [number, text] : lines) {
    if (has_open_quote(text)) refuse("{}:{}: a quote is not closed", name, number);
    const Words fields = split_fields(text, separator);
    for (std::size_t i = 0; i < fields.size(); ++i) {
      table.push_back(read_value(fields[i], name, number, i + 1));
      empty.push_back(fields[i].empty());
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
  } else if (lines.size() < all_lines.size()) {
    raster.warning = fmt::format("{}: the grid starts on line {}, and what stands above it is taken for a title", name,
                                 lines[0].number);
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
