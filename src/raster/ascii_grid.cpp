// ESRI and GRASS ASCII grids. GDAL reads them as a stream of numbers, so that one missing value shifts all that follow.
#include <cmath>
#include <cstring>
#include <fstream>
#include <map>

#include "formula/symbols.hpp"
#include "raster/archive.hpp"
#include "raster/no_data.hpp"
#include "raster/windows.hpp"
#include "text/decode.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

constexpr std::size_t block_bytes = 1U << 20U, most_header_bytes = 4096;
/// For a file that is packed or not in ASCII, of which every rank holds all.
constexpr std::size_t most_decoded_bytes = 2'000'000'000;
/// About so many pixels are parsed at a time, in whole rows.
constexpr Index pixels_in_band = 1 << 15;
constexpr double most_pixels_per_axis = 2e9;

bool is_space(char letter) { return letter == ' ' || (letter >= '\t' && letter <= '\r') || letter == '\x1A'; }

struct Token {
  std::string_view text;
  std::size_t offset, line;
};

/// A file's text. Plain ASCII stays on disk.
class Text {
 public:
  Text(const Location& location, const std::filesystem::path& path) : name_(path.string()) {
    if (!location.is_packed) file_.open(path, std::ios::binary);
    if (file_.is_open() && is_plain()) return;
    file_.close();
    decoded_ = plain_symbols(decode_text(read_whole(location, path, most_decoded_bytes), name_));
  }

  std::string read(std::size_t offset, std::size_t length) {
    if (!file_.is_open()) return decoded_.substr(std::min(offset, decoded_.size()), length);
    std::string bytes(length, '\0');
    file_.clear();
    bytes.resize(file_.seekg(static_cast<std::streamoff>(offset)).read(bytes.data(), std::ssize(bytes)).gcount());
    if (file_.bad()) refuse("{}: cannot read the file: {}", name_, std::strerror(errno));
    return bytes;
  }

  /// Visits the words between two offsets, the first of which is on `line`.
  template <class Visitor>
  void for_each_token(std::size_t from, std::size_t to, std::size_t line, const Visitor& visit) {
    for (char previous = ' '; from < to;) {
      std::string block = read(from, std::min(block_bytes, to - from));
      if (block.empty()) return;
      const auto last_space = std::find_if(block.rbegin(), block.rend(), is_space);
      if (block.size() == block_bytes && last_space != block.rend()) block.erase(last_space.base(), block.end());
      for (auto next = block.begin(); next != block.end(); previous = next[-1]) {
        const auto end = std::find_if(next, block.end(), is_space);
        if (end != next) visit(Token{{next, end}, from + (next - block.begin()), line});
        if (*next == '\r' || (*next == '\n' && previous != '\r')) ++line;
        next = std::max(end, next + 1);
      }
      from += block.size();
    }
  }

 private:
  bool is_plain() {
    for (std::size_t offset = 0;; offset += block_bytes) {
      const std::string block = read(offset, block_bytes);
      if (std::ranges::any_of(block, [](char letter) { return letter == '\0' || !isascii(letter); })) return false;
      if (block.size() < block_bytes) return true;
    }
  }

  std::string name_, decoded_;
  std::ifstream file_;
};

/// ArcGIS writes a decimal comma where Windows is set to one.
std::optional<double> parse_value(std::string_view text) {
  if (const auto value = parse_pixel(text)) return value;
  std::string pointed(text);
  std::ranges::replace(pointed, ',', '.');
  return parse_number(pointed);
}

struct Header {
  std::map<std::string, std::string> entries;
  std::size_t end = 0, lines = 0;  ///< the offset of the first value, and the lines above it
  std::string repeated;
};

/// Lines of a key and a value, perhaps below a title.
Header find_header(std::string_view text) {
  static const Words keys = split(
      "ncols nrows xllcorner yllcorner xllcenter yllcenter xllcentre yllcentre cellsize dx dy nodatavalue nodata "
      "north south east west rows cols null type multiplier",
      ' ');
  Header header;
  while (header.end < text.size()) {
    const std::size_t end = std::min(text.find_first_of("\r\n", header.end), text.size());
    const std::string_view line = trim(text.substr(header.end, end - header.end));
    const std::size_t gap = std::min(line.find_first_of(" \t:="), line.size());
    const std::string key = fold(line.substr(0, gap));
    const std::string_view value = line.substr(std::min(line.find_first_not_of(" \t:=", gap), line.size()));
    // A row can start with these words too.
    const bool is_row = (key == "null" && line.find(':') == std::string::npos) ||
                        (key == "nodata" && (header.entries.contains("nodatavalue") || !parse_value(value)));
    if (std::ranges::count(keys, key) > 0 && !value.empty() && !is_row && !line.starts_with('#')) {
      if (!header.entries.emplace(key, value).second) header.repeated = key;
    } else if (!line.empty() && !line.starts_with("# ") && !header.entries.empty()) {
      break;
    }
    header.end = end + (text.substr(end).starts_with("\r\n") ? 2 : 1);
    ++header.lines;
  }
  return header;
}

class AsciiGrid {
 public:
  AsciiGrid(const Location& location, const std::filesystem::path& path)
      : name_(path.string()), text_(location, path), header_(find_header(text_.read(0, most_header_bytes))) {
    if (!header_.repeated.empty()) refuse("{}: the header gives {} twice", name_, header_.repeated);
    columns_ = count(is_grass() ? "cols" : "ncols");
    rows_ = count(is_grass() ? "rows" : "nrows");
    for (const char* key : {"nodatavalue", "nodata", "null"}) {
      if (has(key)) no_data_text_ = header_.entries.at(key);
    }
    no_data_ = parse_value(no_data_text_).value_or(std::nan(""));
    index_rows();
  }

  [[nodiscard]] Cell cells() const { return {columns_, rows_, 1}; }
  [[nodiscard]] double multiplier() const { return has("multiplier") ? number("multiplier") : 1; }
  [[nodiscard]] const std::string& warning() const { return warning_; }

  [[nodiscard]] std::array<double, 6> geotransform() const {
    const auto columns = static_cast<double>(columns_), rows = static_cast<double>(rows_);
    const double dx = is_grass() ? (number("east") - number("west")) / columns : number(has("dx") ? "dx" : "cellsize");
    const double dy = is_grass() ? (number("north") - number("south")) / rows : number(has("dx") ? "dy" : "cellsize");
    if (!(dx > 0 && dy > 0)) refuse("{}: the header's cell size must be positive", name_);
    if (is_grass()) return {number("west"), dx, 0, number("north"), 0, -dy};
    return {corner("xll", dx), dx, 0, corner("yll", dy) + rows * dy, 0, -dy};
  }

  /// Whole rows, counted from the top of the file.
  std::vector<double> read(const Box& rows) {
    std::vector<double> values;
    values.reserve(rows.volume());
    text_.for_each_token(starts_[rows.low[1]], starts_[rows.high[1]], 0,
                         [&](const Token& token) { values.push_back(value_of(token.text).value_or(HUGE_VAL)); });
    if (std::ssize(values) != rows.volume()) refuse("{}: the file has changed while it was being read", name_);
    return values;
  }

 private:
  struct Filled {
    std::size_t line;
    Index values;
  };

  [[nodiscard]] bool has(const std::string& key) const { return header_.entries.contains(key); }
  [[nodiscard]] bool is_grass() const { return has("north"); }

  [[nodiscard]] double number(const std::string& key) const {
    if (!has(key)) refuse("{}: the header lacks {}", name_, key);
    const double value = parse_value(header_.entries.at(key)).value_or(std::nan(""));
    if (std::isnan(value))
      refuse("{}: in the header, {} is '{}' and must be a number", name_, key, excerpt(header_.entries.at(key)));
    return value;
  }

  [[nodiscard]] Index count(const std::string& key) const {
    const double value = number(key);
    if (value < 1 || value > most_pixels_per_axis || value != std::round(value))
      refuse("{}: in the header, {} is {} and must be a whole number from 1 to {:g}", name_, key, value,
             most_pixels_per_axis);
    return static_cast<Index>(value);
  }

  [[nodiscard]] double corner(const std::string& axis, double spacing) const {
    for (const char* centre : {"center", "centre"}) {
      if (has(axis + centre)) return number(axis + centre) - spacing / 2;
    }
    return number(axis + "corner");
  }

  [[nodiscard]] std::optional<double> value_of(std::string_view text) const {
    if (text == no_data_text_) return std::nan("");
    const std::optional<double> value = parse_value(text);
    return value && is_declared(*value, no_data_) ? std::nan("") : value;
  }

  void index_rows() {
    std::vector<Filled> lines;
    Index total = 0;
    std::size_t end = header_.end;
    text_.for_each_token(header_.end, std::string::npos, header_.lines + 1, [&](const Token& token) {
      if (!value_of(token.text)) {
        refuse("{}:{}: row {}: '{}' is neither a number nor the header's NODATA_value", name_, token.line,
               total / columns_ + 1, excerpt(token.text));
      }
      if (total++ % columns_ == 0) starts_.push_back(token.offset);
      if (lines.empty() || lines.back().line != token.line) lines.push_back({token.line, 0});
      ++lines.back().values;
      end = token.offset + token.text.size();
    });
    starts_.push_back(end);
    check_against_header(lines, total);
  }

  /// The format lets rows run over several lines, so that a line need not be a row.
  void check_against_header(const std::vector<Filled>& lines, Index total) {
    const auto odd = std::ranges::find_if(lines, [&](const Filled& line) { return line.values != columns_; });
    if (odd == lines.end()) {
      if (std::ssize(lines) == rows_) return;
      const bool is_short = std::ssize(lines) < rows_;
      refuse("{}: the header says {} rows and there are {}; row {} is {}", name_, rows_, lines.size(),
             std::min(rows_, std::ssize(lines)) + 1,
             is_short ? "missing, so the file may be cut short" : "one too many");
    }
    const Index width = lines[0].values;
    const bool is_even =
        lines.back().values <= width &&
        std::all_of(lines.begin(), lines.end() - 1, [&](const Filled& line) { return line.values == width; });
    const bool is_transposed = is_even && width == rows_ && std::ssize(lines) == columns_ && rows_ > 1 && columns_ > 1;
    const bool has_row_lines =
        std::ssize(lines) == rows_ || std::ranges::count(lines, columns_, &Filled::values) * 2 >= std::ssize(lines);
    Index row = 1, in_row = 0;
    const auto overrun = std::ranges::find_if(lines, [&](const Filled& line) {
      if (in_row == columns_) std::tie(row, in_row) = std::pair(row + 1, 0);
      return (in_row += line.values) > columns_;
    });
    if (total == columns_ * rows_ && !is_transposed &&
        (overrun == lines.end() || (is_even && std::ssize(lines) != rows_))) {
      warning_ = fmt::format(
          "{}: its lines are not rows; its values are taken in order, {} to a row as the header says", name_, columns_);
      return;
    }
    if (has_row_lines || is_transposed) {
      refuse("{}:{}: row {} has {} values and the header says {}; {}", name_, odd->line, odd - lines.begin() + 1,
             odd->values, columns_,
             is_transposed ? "are ncols and nrows swapped?"
                           : (odd->values < columns_ ? "a value is missing, or the file is cut short"
                                                     : "mend the row or the header"));
    }
    refuse(
        "{}:{}: the header says {} rows of {} values, and there are {} values on {} lines; row {} does not fit, or the "
        "file is cut short",
        name_, (overrun == lines.end() ? lines.back() : *overrun).line, rows_, columns_, total, lines.size(), row);
  }

  std::string name_;
  Text text_;
  Header header_;
  Index columns_ = 0, rows_ = 0;
  std::string no_data_text_, warning_;
  double no_data_ = 0;
  std::vector<std::size_t> starts_;  ///< the offset of each row, and of the end of the last
};

}  // namespace

bool is_ascii_grid(std::string first_bytes) {
  // Without its zeros and its byte-order mark, a header in UTF-16 or UTF-32 is ASCII.
  std::erase_if(first_bytes, [](char letter) { return letter == '\0' || !isascii(letter); });
  const auto entries = find_header(first_bytes).entries;
  const auto has = [&](const char* key) { return entries.contains(key); };
  return ((has("ncols") || has("nrows")) && (has("cellsize") || has("dx") || has("xllcorner"))) ||
         (has("north") && has("cols"));
}

RasterSource open_ascii_grid(const RasterRequest& request, const Location& location) {
  const auto file = std::make_shared<AsciiGrid>(location, request.path);
  RasterSource raster;
  set_geometry(raster, file->cells(), file->geotransform());
  raster.has_coordinates = true;
  raster.scale = file->multiplier();
  raster.warning = file->warning();
  const Index columns = raster.grid.cells[0];
  raster.read = mirrored(tiled([file](const Box& rows) { return file->read(rows); }, raster.grid.all(),
                               {columns, 1 + pixels_in_band / columns, 1}),
                         raster.grid, 1);
  read_sidecars(request, location, raster);
  return raster;
}

}  // namespace ecotone
