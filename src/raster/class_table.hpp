#pragma once

#include <map>

#include "text/words.hpp"

namespace ecotone {

/// A value for each class of a map, such as a quality for each kind of land cover. A value of NaN is no-data.
class ClassTable {
 public:
  /// `name` is what messages call it.
  explicit ClassTable(std::string name) : name_(std::move(name)) {}

  /// A class is a number, a word, or `other`. False if it already has a different value.
  [[nodiscard]] bool add(std::string_view code, double value);

  /// The value of a class, or else that of `other`.
  [[nodiscard]] std::optional<double> find(double code) const;
  [[nodiscard]] std::optional<double> find(std::string_view code) const;
  [[nodiscard]] bool lists(double code) const { return listed(code).has_value(); }
  /// The classes that are not numbers.
  [[nodiscard]] Words words() const;

  /// The whole table, in one spelling.
  [[nodiscard]] std::string text() const;
  [[noreturn]] void refuse_lacking(const std::string& map, const Words& classes) const;

 private:
  [[nodiscard]] std::optional<double> listed(double code) const;

  std::string name_;
  std::map<double, double> numbers_;
  std::map<std::string, double> words_;
  std::optional<double> other_;
};

struct ClassColumns {
  std::string value;          ///< the heading of the values, needed if several columns could hold them
  bool allows_words = false;  ///< as classes
};

/// Reads a table as a spreadsheet saves it: with or without a title, headings, and columns of names or remarks.
ClassTable parse_class_table(std::string bytes, const std::string& name, const ClassColumns& columns);

}  // namespace ecotone
