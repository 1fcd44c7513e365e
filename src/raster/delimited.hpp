#pragma once

#include <span>

#include "text/words.hpp"

namespace ecotone {

struct Line {
  std::size_t number;
  std::string text;
};

/// The lines of a CSV file that hold data: not blank, not comments, and not a spreadsheet's "sep=" hint.
std::vector<Line> data_lines(const std::string& text);

/// A space stands for any run of spaces.
char find_separator(std::span<const Line> lines);

/// Without their quotes and the spaces around them.
Words split_fields(std::string_view line, char separator);

bool has_open_quote(std::string_view line);

}  // namespace ecotone
