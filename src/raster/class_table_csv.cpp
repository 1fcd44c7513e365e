#include <algorithm>
#include <cmath>

#include "raster/class_table.hpp"
#include "raster/delimited.hpp"
#include "raster/no_data.hpp"
#include "text/decode.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

struct Row {
  std::size_t line = 0;
  Words fields;

  [[nodiscard]] std::string operator[](std::size_t column) const {
    return column < fields.size() ? fields[column] : "";
  }
  [[nodiscard]] std::ptrdiff_t filled() const { return std::ssize(fields) - std::ranges::count(fields, ""); }
};

/// With a decimal point or comma, or as a percentage.
std::optional<double> parse_cell(std::string text) {
  const bool is_percent = text.ends_with('%');
  if (is_percent) text = std::string(trim(text.substr(0, text.size() - 1)));
  std::ranges::replace(text, ',', '.');
  const std::optional<double> value = parse_pixel(text);
  return value && is_percent ? std::optional(round_to_decimal(*value / 100)) : value;
}

/// Such as 1,250, which is one thing in London and another in Paris.
bool may_group_thousands(const std::string& text) {
  constexpr std::size_t group = 3;
  const std::size_t comma = text.find(','), first = text.find_first_not_of("+-");
  return comma != std::string::npos && text.size() == comma + 1 + group && comma > first && comma - first <= group &&
         text[first] != '0' && text.back() != '%';
}

bool is_other(const std::string& text) { return fold(text) == "other"; }

/// The separator that splits the most lines; a title or a remark may hold any of them.
char likeliest_separator(const std::vector<Line>& lines) {
  static constexpr std::string_view separators = ";\t|,";
  const auto lines_split = [&](char separator) {
    return std::ranges::count_if(lines, [&](const Line& line) {
      const Words fields = split_fields(line.text, separator);
      return fields.size() > 1 &&
             std::ranges::any_of(fields, [](const auto& field) { return parse_cell(field).has_value(); });
    });
  };
  const char best = *std::ranges::max_element(separators, {}, lines_split);
  return 2 * lines_split(best) >= lines_split(' ') && lines_split(best) > 0 ? best : ' ';
}

std::vector<Row> rows_of(const std::string& text, const std::string& name) {
  std::vector<Line> lines;
  for (Line& line : data_lines(text)) {
    if (lines.empty() || !has_open_quote(lines.back().text)) {
      lines.push_back(std::move(line));
    } else {
      lines.back().text += " " + line.text;
    }
  }
  if (!lines.empty() && has_open_quote(lines.back().text))
    refuse("{}:{}: a quote is not closed", name, lines.back().number);
  const char separator = likeliest_separator(lines);
  std::vector<Row> rows;
  rows.reserve(lines.size());
  for (const Line& line : lines) rows.push_back({line.number, split_fields(line.text, separator)});
  std::erase_if(rows, [](const Row& row) { return row.filled() == 0; });
  return rows;
}

class Sheet {
 public:
  Sheet(std::vector<Row> rows, std::string name, ClassColumns wanted)
      : rows_(std::move(rows)), name_(std::move(name)), wanted_(std::move(wanted)) {
    split_off_headings();
    choose_columns();
  }

  [[nodiscard]] ClassTable table() const {
    ClassTable classes(name_);
    for (const Row& row : rows_) {
      if (row.fields == headings_.fields) continue;
      const std::string code = row[code_column_];
      if (code.empty() || !(wanted_.allows_words || parse_number(code) || is_other(code)))
        refuse("{}:{}: the class '{}' must be a number, or 'other'", name_, row.line, excerpt(code));
      if (!classes.add(code, value_of(row)))
        refuse("{}:{}: class {} is listed twice, with different values", name_, row.line, excerpt(code));
    }
    return classes;
  }

 private:
  void split_off_headings() {
    const auto is_entry = [&](const Row& row) {
      const auto numbers =
          std::ranges::count_if(row.fields, [](const auto& field) { return parse_cell(field) || is_other(field); });
      const auto first = std::ranges::find_if(row.fields, [](const auto& field) { return !field.empty(); });
      const bool starts_with_class = parse_number(*first).has_value() && row.fields.size() > 1;
      return numbers > 1 || starts_with_class || (numbers == 1 && wanted_.allows_words && row.filled() > 1);
    };
    auto first = std::ranges::find_if(rows_, is_entry);
    if (first == rows_.end()) refuse("{}: no row holds a class and its value, as in '41,0.8'", name_);
    const auto is_mistyped_entry = [](const Row& row) {
      const auto is_number = [](const std::string& field) { return parse_cell(field).has_value(); };
      return row[0].find_first_of("0123456789") != std::string::npos && row.filled() > 1 &&
             std::ranges::any_of(row.fields, is_number);
    };
    while (first != rows_.begin() && is_mistyped_entry(*std::prev(first))) --first;
    if (first != rows_.begin() && std::prev(first)->filled() > 1) headings_ = *std::prev(first);
    rows_.erase(rows_.begin(), first);
  }

  [[nodiscard]] bool is_numeric(std::size_t column) const {
    std::size_t filled = 0, numbers = 0;
    for (const Row& row : rows_) {
      const std::optional<double> value = parse_cell(row[column]);
      if (row[column].empty() || is_other(row[column]) || (value && std::isnan(*value))) continue;
      ++filled;
      numbers += value ? 1 : 0;
    }
    return numbers > 0 && 2 * numbers >= filled;
  }

  /// The first of `columns` under the first of these headings that there is.
  [[nodiscard]] std::optional<std::size_t> headed(const std::vector<std::size_t>& columns, const Words& names) const {
    for (const std::string& name : names) {
      const auto found =
          std::ranges::find(columns, fold(name), [&](std::size_t column) { return fold(headings_[column]); });
      if (found != columns.end()) return *found;
    }
    return {};
  }

  [[nodiscard]] std::string listed(const std::vector<std::size_t>& columns) const {
    Words names;
    for (const std::size_t column : columns)
      names.push_back(headings_[column].empty() ? fmt::format("column {}", column + 1)
                                                : "'" + excerpt(headings_[column]) + "'");
    return join(names);
  }

  void choose_columns() {
    std::vector<std::size_t> used, numeric;
    const std::size_t width =
        std::ranges::max_element(rows_, {}, [](const Row& row) { return row.fields.size(); })->fields.size();
    for (std::size_t column = 0; column < width; ++column) {
      if (std::ranges::all_of(rows_, [&](const Row& row) { return row[column].empty(); })) continue;
      used.push_back(column);
      if (is_numeric(column)) numeric.push_back(column);
    }
    if (used.size() > 2 && headings_.filled() > 0 && headings_[used[0]].empty()) {  // R and pandas number the rows
      std::erase(numeric, used[0]);
      used.erase(used.begin());
    }
    std::optional<std::size_t> value;
    if (!wanted_.value.empty()) {
      value = headed(used, {wanted_.value});
      if (!value) refuse("{}: no column is headed '{}'; there are {}", name_, wanted_.value, listed(used));
      std::erase(numeric, *value);
      std::erase(used, *value);
    }
    const std::vector<std::size_t>& codes = wanted_.allows_words ? used : numeric;
    if (codes.empty()) refuse("{}: the table needs a column of classes and a column of values", name_);
    code_column_ = headed(codes, {"class", "code", "classcode", "gridcode", "classid"}).value_or(codes[0]);
    std::erase(numeric, code_column_);
    if (!value && numeric.empty()) refuse("{}:{}: no column beside the classes holds numbers", name_, rows_[0].line);
    if (!value && numeric.size() > 1) {
      refuse(
          "{}: the values could be in {}; name the heading of one beside 'classes', as 'column: NAME' (or is there a "
          "decimal comma?)",
          name_, listed(numeric));
    }
    value_column_ = value ? *value : numeric[0];
  }

  [[nodiscard]] double value_of(const Row& row) const {
    const std::string text = row[value_column_];
    const std::optional<double> value = parse_cell(text);
    if (!value) {
      refuse("{}:{}: the value of class {} is {}; write a number, or NA for no-data", name_, row.line,
             excerpt(row[code_column_]), text.empty() ? "missing" : "'" + excerpt(text) + "'");
    }
    const auto shows_decimal_comma = [&](const Row& other) {
      return other[value_column_].find(',') != std::string::npos && !may_group_thousands(other[value_column_]);
    };
    if (may_group_thousands(text) && std::ranges::none_of(rows_, shows_decimal_comma))
      refuse("{}:{}: '{}' could have a decimal comma or a thousands separator; write a decimal point, and no separator",
             name_, row.line, text);
    if (text.find('.') != std::string::npos && std::ranges::any_of(rows_, shows_decimal_comma))
      refuse("{}:{}: '{}' has a point where other values have a decimal comma; write them all alike", name_, row.line,
             text);
    return *value;
  }

  std::vector<Row> rows_;
  Row headings_;
  std::string name_;
  ClassColumns wanted_;
  std::size_t code_column_ = 0, value_column_ = 0;
};

}  // namespace

ClassTable parse_class_table(std::string bytes, const std::string& name, const ClassColumns& columns) {
  return Sheet(rows_of(decode_text(std::move(bytes), name), name), name, columns).table();
}

}  // namespace ecotone
