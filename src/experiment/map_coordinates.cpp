#include <cmath>
#include <numbers>

#include "experiment/maps.hpp"

namespace ecotone {
namespace {

/// Chebyshev polynomials along each axis. A projection is so smooth that few of their products matter.
constexpr int terms = 10;
/// In cells: the error allowed, and the size of a term that is left out.
constexpr double tolerance = 1e-3, negligible = 1e-6;

Expression grid_coordinate(int axis) { return Expression::of_variable(variable::x + axis); }

Expression linear_coordinate(const Affine& placement, int axis) {
  const auto coefficient = [&](int term) { return placement.c.at(3 * axis + term); };
  Expression sum = coefficient(1 + axis) == 1 ? grid_coordinate(axis) : coefficient(1 + axis) * grid_coordinate(axis);
  if (coefficient(2 - axis) != 0) sum = sum + coefficient(2 - axis) * grid_coordinate(1 - axis);
  return coefficient(0) != 0 ? sum + coefficient(0) : sum;
}

Expressions chebyshev_polynomials(const Grid& grid, int axis) {
  const Expression scaled = (grid_coordinate(axis) - grid.origin[axis]) * (2 / grid.size[axis]) - 1;
  Expressions polynomials{1, scaled};
  while (std::ssize(polynomials) < terms)
    polynomials.push_back(2 * scaled * polynomials.back() - polynomials.end()[-2]);
  return polynomials;
}

/// Interpolates at Chebyshev's nodes. The last terms estimate the error.
std::optional<Expression> fitted_coordinate(const MapFrame& frame, const Grid& grid, int axis) {
  const Box pairs{{0, 0, 0}, {terms, terms, 1}};
  const auto polynomial = [](Index degree, Index node) {
    return std::cos(std::numbers::pi * static_cast<double>(degree) * (static_cast<double>(node) + 0.5) / terms);
  };
  std::vector<Point> places;
  pairs.for_each([&](const Cell& node) {
    const auto along = [&](int k) { return grid.origin[k] + grid.size[k] * (1 + polynomial(1, node[k])) / 2; };
    places.push_back({along(0), along(1), 0});
  });
  frame.to_crs({})(places);
  const Expressions across = chebyshev_polynomials(grid, 0), up = chebyshev_polynomials(grid, 1);
  Expression sum = 0;
  double error = 0;
  pairs.for_each([&](const Cell& degree) {
    double coefficient = 0;
    pairs.for_each([&](const Cell& node) {
      coefficient += places[pairs.offset(node)][axis] * polynomial(degree[0], node[0]) * polynomial(degree[1], node[1]);
    });
    coefficient *= (degree[0] > 0 ? 2.0 : 1.0) * (degree[1] > 0 ? 2.0 : 1.0) / (terms * terms);
    if (std::max(degree[0], degree[1]) >= terms - 2) error += std::abs(coefficient);
    if (std::abs(coefficient) > negligible * grid.spacing(axis))
      sum = sum + coefficient * across[degree[0]] * up[degree[1]];
  });
  return error < tolerance * grid.spacing(axis) ? std::optional(sum) : std::nullopt;
}

}  // namespace

std::optional<Expression> map_coordinate(const Layout& layout, int axis) {
  if (layout.users_crs.empty()) return linear_coordinate(layout.frame.placement(), axis);
  return fitted_coordinate(layout.frame, layout.grid, axis);
}

}  // namespace ecotone
