#include "experiment/quotes.hpp"

#include <tuple>

#include "text/fail.hpp"

namespace ecotone {
namespace {

bool is_one_of(char letter, std::string_view letters) { return letters.find(letter) != std::string_view::npos; }

int indent_of(const std::string& line) { return static_cast<int>(line.find_first_not_of(' ')); }

bool is_comment(std::string_view line) { return trim(line).starts_with('#'); }

bool looks_like_entry(std::string_view line) {
  return line.ends_with(':') || line.find(": ") != std::string_view::npos || trim(line).starts_with("- ");
}

/// Follows just enough of YAML to tell a quote that starts a scalar from one in plain text, a block scalar or a
/// comment. Other faults are left to the parser.
class QuoteScanner {
 public:
  QuoteScanner(Words& lines, const std::string& name) : lines_(lines), name_(name) {}

  void scan() {
    for (; row_ < lines_.size(); ++row_) {
      if (is_comment(lines_[row_])) lines_[row_].clear();
      if (lines_[row_].empty()) continue;
      column_ = indent_of(lines_[row_]);
      if (brackets_ == 0 && (column_ <= owner_column_ || is_document_start())) unfinished_ = Scalar::none;
      if (unfinished_ == Scalar::block) continue;
      if (unfinished_ == Scalar::plain) skip_plain();
      if (is_document_start()) std::tie(owner_column_, column_) = std::pair(-1, 3);
      while (peek() != '\n' && peek() != '#' && unfinished_ != Scalar::block) skip_token();
    }
  }

 private:
  enum class Scalar { none, plain, block };

  [[nodiscard]] char peek(int ahead = 0) const {
    return column_ + ahead < std::ssize(lines_[row_]) ? lines_[row_][column_ + ahead] : '\n';
  }
  [[nodiscard]] bool is_document_start() const { return lines_[row_] == "---" || lines_[row_].starts_with("--- "); }
  [[nodiscard]] bool is_at_bracket_or_comma() const { return brackets_ > 0 && is_one_of(peek(), ",[]{}"); }
  [[nodiscard]] bool is_at_indicator(std::string_view letters) const {
    return is_one_of(peek(), letters) && is_one_of(peek(1), " \t\n");
  }

  void skip_token() {
    const char letter = peek();
    if (is_one_of(letter, " \t")) {
      ++column_;
    } else if (is_at_indicator("-?:") || (letter == ':' && brackets_ > 0)) {
      if (brackets_ == 0) owner_column_ = letter == ':' && node_row_ == row_ ? node_column_ : column_;
      node_row_.reset();
      ++column_;
    } else {
      if (brackets_ == 0 && node_row_ != row_) std::tie(node_row_, node_column_) = std::pair(row_, column_);
      skip_node(letter);
    }
  }

  void skip_node(char first) {
    if (is_one_of(first, "\"'")) {
      skip_quoted();
    } else if (is_one_of(first, "[{") || is_at_bracket_or_comma()) {
      if (first != ',') brackets_ += is_one_of(first, "[{") ? 1 : -1;
      ++column_;
    } else if (is_one_of(first, "&*!")) {
      while (!is_one_of(peek(), " \t\n") && !is_at_bracket_or_comma()) ++column_;
    } else if (is_one_of(first, "|>") && brackets_ == 0) {
      unfinished_ = Scalar::block;
    } else {
      skip_plain();
    }
  }

  void skip_plain() {
    const auto is_at_comment = [&] { return is_one_of(peek(), " \t") && peek(1) == '#'; };
    while (peek() != '\n' && !is_at_indicator(":") && !is_at_comment() && !is_at_bracket_or_comma()) ++column_;
    unfinished_ = peek() == '\n' ? Scalar::plain : Scalar::none;
  }

  void skip_quoted() {
    const char quote = peek();
    const std::size_t first_row = row_;
    const auto complain = [&](const std::string& problem) {
      refuse("{}:{}: the quote {} that opens on this line {}", name_, first_row + 1, quote, problem);
    };
    std::optional<std::size_t> swallowed;
    for (++column_; peek() != quote || (quote == '\'' && peek(1) == quote);) {
      if (peek() != '\n') {
        column_ += peek() == (quote == '"' ? '\\' : quote) ? 2 : 1;  // an escape
        continue;
      }
      const char last = lines_[row_].back();
      do {
        if (++row_ == lines_.size()) complain("is never closed; add the closing quote");
        std::string& line = lines_[row_];
        if (is_comment(line) && (indent_of(line) <= owner_column_ || !is_one_of(quote, line))) line.clear();
      } while (lines_[row_].empty());
      column_ = indent_of(lines_[row_]);
      const bool may_start_entry = column_ <= owner_column_ || (brackets_ > 0 && is_one_of(last, ",[]{}"));
      if (!swallowed && may_start_entry && looks_like_entry(lines_[row_])) swallowed = row_;
    }
    for (++column_; is_one_of(peek(), " \t");) ++column_;
    if (swallowed) {
      complain(
          fmt::format("is not closed before line {}, so '{}' would be read as text; add the closing quote, or "
                      "write text of several lines as an indented block after '>'",
                      *swallowed + 1, excerpt(trim(lines_[*swallowed]))));
    }
    if (!is_one_of(peek(), row_ == first_row ? "\n#,]}:" : "\n#,]}")) {
      complain(
          fmt::format("ends on line {} just before '{}'; add the missing quote, or write a quote inside the text "
                      "as {}",
                      row_ + 1, excerpt(lines_[row_].substr(column_)), quote == '"' ? "\\\"" : "''"));
    }
  }

  Words& lines_;
  const std::string& name_;
  std::size_t row_ = 0;
  int column_ = 0, brackets_ = 0;
  int owner_column_ = -1;  ///< of the key or dash whose value is being read; the value's later lines lie to its right
  std::optional<std::size_t> node_row_;  ///< where the last node began, which a colon then shows to be a key
  int node_column_ = 0;
  Scalar unfinished_ = Scalar::none;  ///< one that the next line may continue
};

}  // namespace

void screen_quotes(Words& lines, const std::string& name) { QuoteScanner(lines, name).scan(); }

}  // namespace ecotone
