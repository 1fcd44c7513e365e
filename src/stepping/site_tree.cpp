#include "stepping/site_tree.hpp"

#include <numeric>

namespace ecotone {
namespace {

/// Smaller leaves would make the boxes outweigh the sites.
constexpr std::size_t sites_in_leaf = 4;

/// No-data sorts last.
double sort_key(double value) { return std::isnan(value) ? std::numeric_limits<double>::infinity() : value; }

void drop_repeats(std::vector<std::size_t>& order, const std::vector<std::vector<double>>& columns) {
  const auto precedes = [&](std::size_t a, std::size_t b) {
    for (const auto& column : columns) {
      if (sort_key(column[a]) != sort_key(column[b])) return sort_key(column[a]) < sort_key(column[b]);
    }
    return false;
  };
  std::sort(order.begin(), order.end(), precedes);
  order.erase(std::unique(order.begin(), order.end(), std::not_fn(precedes)), order.end());
}

}  // namespace

bool SiteTree::Node::is_leaf() const { return end - first <= sites_in_leaf; }

SiteTree::Node SiteTree::Node::half(int side) const {
  const std::size_t middle = (first + end) / 2;
  return side == 0 ? Node{2 * number + 1, first, middle} : Node{2 * number + 2, middle, end};
}

SiteTree::SiteTree(std::vector<int> variables, const std::vector<std::vector<double>>& columns, Order order)
    : variables_(std::move(variables)) {
  if (columns.empty()) return;
  std::vector<std::size_t> sites(columns[0].size());
  std::iota(sites.begin(), sites.end(), 0);
  if (order == Order::arranged) {
    drop_repeats(sites, columns);
    split({0, 0, sites.size()}, 0, sites, columns);
  }
  size_ = sites.size();
  for (const auto& column : columns) {
    auto& values = columns_.emplace_back(size_);
    std::ranges::transform(sites, values.begin(), [&](std::size_t site) { return column[site]; });
  }
  Node last{0, 0, size_};
  while (!last.is_leaf()) last = last.half(1);  // the larger half, so this is the deepest
  boxes_.resize((last.number + 1) * columns_.size());
  if (size_ > 0) enclose({0, 0, size_});
}

void SiteTree::split(const Node& node, std::size_t column, std::vector<std::size_t>& order,
                     const std::vector<std::vector<double>>& columns) const {
  if (node.is_leaf()) return;
  std::ranges::nth_element(order.data() + node.first, order.data() + node.half(0).end, order.data() + node.end, {},
                           [&](std::size_t site) { return sort_key(columns[column][site]); });
  for (const int side : {0, 1}) split(node.half(side), (column + 1) % columns.size(), order, columns);
}

void SiteTree::enclose(const Node& node) {
  const std::size_t width = columns_.size();
  if (!node.is_leaf()) {
    for (const int side : {0, 1}) enclose(node.half(side));
  }
  for (std::size_t k = 0; k < width; ++k) {
    auto& box = boxes_[node.number * width + k];
    box = {HUGE_VAL, -HUGE_VAL};
    const auto include = [&](const std::pair<double, double>& part) {
      box = {compute(Op::min, box.first, part.first), compute(Op::max, box.second, part.second)};  // these keep NaN
    };
    if (node.is_leaf()) {
      for (std::size_t site = node.first; site < node.end; ++site) include({columns_[k][site], columns_[k][site]});
    } else {
      for (const int side : {0, 1}) include(boxes_[node.half(side).number * width + k]);
    }
  }
}

void SiteTree::search(std::span<Interval> values, const std::function<bool()>& may_matter,
                      const std::function<void()>& visit) const {
  const std::size_t width = columns_.size();
  const auto descend = [&](const auto& self, const Node& node) -> void {
    if (node.end - node.first > 1) {
      for (std::size_t k = 0; k < width; ++k)
        values[variables_[k]] = std::make_from_tuple<Interval>(boxes_[node.number * width + k]);
      if (!may_matter()) return;
    }
    if (!node.is_leaf()) {
      for (const int side : {0, 1}) self(self, node.half(side));
      return;
    }
    for (std::size_t site = node.first; site < node.end; ++site) {
      for (std::size_t k = 0; k < width; ++k) values[variables_[k]] = columns_[k][site];
      if (may_matter()) visit();
    }
  };
  descend(descend, {0, 0, size_});
}

}  // namespace ecotone
