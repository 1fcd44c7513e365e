#include "raster/class_table.hpp"

#include <algorithm>
#include <cmath>

#include "formula/symbols.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

/// Relative. A class such as 3.1 comes out of single precision this far off; whole numbers come out exactly.
constexpr double single_rounding = 2e-7, double_rounding = 1e-12;

std::string plain(std::string_view code) { return plain_symbols(std::string(trim(code))); }

}  // namespace

bool ClassTable::add(std::string_view code, double value) {
  const std::optional<double> number = parse_number(plain(code));
  const bool is_other = fold(code) == "other";
  if (is_other && !other_) other_ = value;
  const double kept = is_other ? other_.value_or(value)
                      : number ? numbers_.emplace(*number, value).first->second
                               : words_.emplace(plain(code), value).first->second;
  return kept == value || (std::isnan(kept) && std::isnan(value));
}

std::optional<double> ClassTable::listed(double code) const {
  const auto above = numbers_.lower_bound(code);
  if (above != numbers_.end() && above->first == code) return above->second;
  const auto matches = [&](auto entry) {
    const double listed_code = entry->first;
    return std::abs(code - listed_code) <=
           std::abs(listed_code) * (listed_code == std::round(listed_code) ? double_rounding : single_rounding);
  };
  if (above != numbers_.end() && matches(above)) return above->second;
  if (above != numbers_.begin() && matches(std::prev(above))) return std::prev(above)->second;
  return {};
}

std::optional<double> ClassTable::find(double code) const {
  const std::optional<double> value = listed(code);
  return value ? value : other_;
}

std::optional<double> ClassTable::find(std::string_view code) const {
  const std::string word = plain(code);
  if (const auto number = parse_number(word)) return find(*number);
  if (const auto found = words_.find(word); found != words_.end()) return found->second;
  for (const auto& [listed_word, value] : words_) {  // `other` must not swallow "Forest" for "forest"
    if (std::ranges::equal(listed_word, word,
                           [](unsigned char a, unsigned char b) { return std::tolower(a) == std::tolower(b); }))
      return value;
  }
  return other_;
}

Words ClassTable::words() const {
  Words list;
  for (const auto& entry : words_) list.push_back(entry.first);
  return list;
}

std::string ClassTable::text() const {
  Words entries;
  for (const auto& [code, value] : numbers_) entries.push_back(fmt::format("{}: {}", code, value));
  for (const auto& [code, value] : words_) entries.push_back(fmt::format("'{}': {}", code, value));
  if (other_) entries.push_back(fmt::format("other: {}", *other_));
  return "{" + join(entries) + "}";
}

void ClassTable::refuse_lacking(const std::string& map, const Words& classes) const {
  const bool is_one = classes.size() == 1;
  refuse("{} has the {} {}, which {} lacks; add {}, or a value for 'other'", map, is_one ? "class" : "classes",
         join(classes), name_, is_one ? "it" : "them");
}

}  // namespace ecotone
