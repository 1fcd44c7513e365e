// Cut cells and the pieces of a cell, against elementary geometry.
#include "space/narrow_features.hpp"
#include "space/quadrature.hpp"
#include "support/simulation.hpp"

namespace ecotone {
namespace {

const Expression x = Expression::of_variable(variable::x), y = Expression::of_variable(variable::y);

double rim_area(const CutCell& cell) {
  double area = 0;
  for (const Facet& facet : cell.rim) area += facet.area;
  return area;
}

TEST(CutCells, AStraightRimIsExact) {  // it cuts a triangle with legs 0.9 and 0.45 off a corner
  const CutCell cell = cut_cell([](const Point& p) { return p[0] + 2 * p[1] > 0.9; }, 2, {0, 0, 0}, {1, 1, 0});
  EXPECT_NEAR(cell.volume, 1 - 0.9 * 0.45 / 2, 1e-8);
  EXPECT_LT(largest_difference({cell.aperture.begin(), cell.aperture.begin() + 4}, {0.55, 1, 0.1, 1}), 1e-8);
  ASSERT_EQ(cell.rim.size(), 1);
  EXPECT_NEAR(cell.rim[0].area, std::hypot(0.9, 0.45), 1e-8);
  EXPECT_NEAR(cell.rim[0].normal[1], -2 / std::sqrt(5), 1e-8);
  EXPECT_NEAR(cell.rim[0].distance, 0.6 / std::sqrt(5), 1e-8);
}

TEST(CutCells, APlaneIsExactAndOppositeWallsStayApart) {
  const CutCell corner = cut_cell([](const Point& p) { return p[0] + p[1] + p[2] < 0.9; }, 3, {0, 0, 0}, {1, 1, 1});
  EXPECT_NEAR(corner.volume, std::pow(0.9, 3) / 6, 1e-8);
  EXPECT_NEAR(corner.aperture[0], 0.81 / 2, 1e-8);
  EXPECT_NEAR(rim_area(corner), std::sqrt(3) / 2 * 0.81, 1e-8);
  EXPECT_FALSE(corner.centre_inside);
  const CutCell channel =
      cut_cell([](const Point& p) { return std::abs(p[1] - 0.45) < 0.27; }, 2, {0, 0, 0}, {1, 1, 0});
  EXPECT_NEAR(channel.volume, 0.54, 1e-8);
  ASSERT_EQ(channel.rim.size(), 2);
  EXPECT_NEAR(channel.rim[0].normal[1] * channel.rim[1].normal[1], -1, 1e-8);
}

TEST(CutCells, ACircleConvergesAtSecondOrder) {
  const auto errors = [](Index cells) {
    const Grid grid{2, {cells, cells, 1}, {-1.13, -1.07, 0}, {2.3, 2.2, 1}};
    std::array<double, 2> sums{-pi, -2 * pi};
    grid.all().for_each([&](const Cell& at) {
      const CutCell cell =
          cut_cell([](const Point& p) { return dot(p, p) < 1; }, 2, grid.point(at, 0), grid.point(at, 1));
      sums = {sums[0] + cell.volume * grid.cell_volume(), sums[1] + rim_area(cell)};
    });
    return sums;
  };
  const auto coarse = errors(10), fine = errors(40);
  for (const int k : {0, 1}) EXPECT_NEAR(std::log2(coarse[k] / fine[k]) / 2, 2, 0.15);
}

double mean_over_unit_square(const Expression& formula) {
  const Landscape no_rasters;
  const Grid grid{2, {40, 40, 1}, {0, 0, 0}, {40, 40, 1}};
  const Sampler sampler(no_rasters, formula);
  const Quadrature quadrature(no_rasters, grid, {formula});
  double sum = 0;
  for (const Piece& piece : quadrature.pieces({0, 0, 0}, {1, 1, 0})) sum += piece.share * sampler.at(piece.point);
  return sum;
}

TEST(CellPieces, LocateJumpsAndIntegrateNarrowFeatures) {
  const auto below = [](const Expression& a, const Expression& b) { return call(Op::less, a, b); };
  EXPECT_NEAR(mean_over_unit_square(below(0.3, x) * below(x, 0.30001)), 1e-5, 2e-9);
  EXPECT_NEAR(mean_over_unit_square(below(call(Op::max, x / 0.3, y / 0.7), 1)), 0.21, 1e-4);
  EXPECT_NEAR(mean_over_unit_square(below(x * x + y * y, 0.81)), pi * 0.81 / 4, 1e-3);
  EXPECT_RELATIVE(mean_over_unit_square(call(Op::exp, -call(Op::power, (y - 0.41) / 1e-3, 2))), 1e-3 * std::sqrt(pi),
                  1e-3);
}

TEST(CellPieces, AFaintFeatureIsNarrowAndAWaveAcrossTheDomainIsNot) {
  const Grid grid{1, {50, 1, 1}, {0, 0, 0}, {1, 1, 1}};
  const Expression background = 100 * call(Op::cos, pi * x);
  EXPECT_EQ(narrow_features({background}, grid).size(), 0);
  EXPECT_EQ(narrow_features({background + 1e-6 / (1 + call(Op::power, (x - 0.317) / 1e-4, 2))}, grid).size(), 1);
  EXPECT_EQ(narrow_features({call(Op::sin, 300 * x)}, grid).size(), 1);
}

}  // namespace
}  // namespace ecotone
