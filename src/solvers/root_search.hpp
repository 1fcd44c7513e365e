#pragma once

#include "formula/expression.hpp"

namespace ecotone {

struct Root {
  std::vector<double> at;
  std::vector<double> error;  ///< a bound if the root is proved
  bool proved = false;        ///< false for a multiple root, which no interval test can isolate
};

enum class RootSearch {
  complete,      ///< every other point has been ruled out
  out_of_boxes,  ///< there may be more roots
  not_isolated   ///< there are too many that cannot be told apart
};

struct Roots {
  std::vector<Root> roots;  ///< only proved ones, unless the search is complete
  RootSearch search = RootSearch::complete;
};

/// Every root of n equations in variables 0 to n-1, up to 1e18 in size and positive where `positive` says so.
/// Boxes are discarded by interval arithmetic and roots isolated by Krawczyk's test.
Roots find_roots(const Expressions& equations, const std::vector<bool>& positive);

}  // namespace ecotone
