#pragma once

#include <functional>
#include <span>
#include <vector>

#include "formula/interval.hpp"

namespace ecotone {

/// Nested boxes around sites, each of which gives values to some variables. One interval evaluation on a box can then
/// clear all the sites within.
class SiteTree {
 public:
  /// Arranging drops repeats and makes a k-d tree, whose tighter boxes repay the sort if it is searched often.
  enum class Order { given, arranged };

  /// `columns[k]` holds variable `variables[k]` at every site. With no variables there is one site.
  SiteTree(std::vector<int> variables, const std::vector<std::vector<double>>& columns, Order order);

  [[nodiscard]] std::size_t size() const { return size_; }
  /// The sites' values, column by column.
  [[nodiscard]] const std::vector<std::vector<double>>& columns() const { return columns_; }

  /// Writes each box to `values` from the root down, and goes inside if `may_matter()`. Calls `visit` for a single
  /// site that may matter.
  void search(std::span<Interval> values, const std::function<bool()>& may_matter,
              const std::function<void()>& visit) const;

 private:
  struct Node {
    std::size_t number, first, end;

    [[nodiscard]] bool is_leaf() const;
    [[nodiscard]] Node half(int side) const;
  };

  void split(const Node& node, std::size_t column, std::vector<std::size_t>& order,
             const std::vector<std::vector<double>>& columns) const;
  void enclose(const Node& node);

  std::vector<int> variables_;
  std::vector<std::vector<double>> columns_;
  std::size_t size_ = 1;
  std::vector<std::pair<double, double>> boxes_;  ///< for each node and variable
};

}  // namespace ecotone
