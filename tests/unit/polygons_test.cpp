// The index of outlines against a plain ray test, and cut cells against the shoelace formula.
#include <gmock/gmock.h>

#include <random>

#include "raster/outlines.hpp"
#include "space/quadrature.hpp"
#include "support/simulation.hpp"

namespace ecotone {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

const Expression first_map = Expression::of_variable(variable::first_raster),
                 second_map = Expression::of_variable(variable::first_raster + 1);

Ring box(double left, double bottom, double right, double top) {
  return {{left, bottom}, {right, bottom}, {right, top}, {left, top}};
}

/// A ring whose distance from its centre is random, between a half and the whole of `radius`.
Ring star(std::mt19937& random, const Vertex& centre, double radius, int vertices) {
  Ring ring;
  for (int k = 0; k < vertices; ++k) {
    const double angle = 2 * pi * k / vertices, reach = radius * std::uniform_real_distribution(0.5, 1.0)(random);
    ring.push_back({centre[0] + reach * std::cos(angle), centre[1] + reach * std::sin(angle)});
  }
  return ring;
}

double perimeter(const Ring& ring) {
  double length = 0;
  for (std::size_t k = 0; k < ring.size(); ++k) length += distance(ring[k], ring[(k + 1) % ring.size()]);
  return length;
}

double by_rays(const std::vector<Outline>& outlines, const Vertex& point) {
  double value = -1;
  for (const Outline& outline : outlines) {
    bool inside = false;
    for (const Ring& ring : outline.rings) {
      for (std::size_t k = 0; k < ring.size(); ++k) {
        const Vertex &a = ring[k], &b = ring[(k + 1) % ring.size()];
        if ((a[1] > point[1]) != (b[1] > point[1]) &&
            point[0] < a[0] + (b[0] - a[0]) * (point[1] - a[1]) / (b[1] - a[1]))
          inside = !inside;
      }
    }
    if (inside) value = outline.value;
  }
  return value;
}

TEST(Polygons, TheIndexAgreesWithARayTest) {
  std::mt19937 random(1);
  const auto whole = [&](int below) { return static_cast<double>(random() % below); };
  std::vector<Outline> outlines{{{box(0, 0, 64, 1)}, 5}, {{box(0, 63, 64, 64)}, 5}};
  for (int k = 0; k < 40; ++k) {  // whole numbers put edges and points on the lines that divide the index
    const Vertex place{8 + whole(48), 8 + whole(48)};
    outlines.push_back({{box(place[0], place[1], place[0] + 1 + whole(7), place[1] + 1 + whole(7))}, whole(3)});
    outlines.push_back({{star(random, place, 7, 30), star(random, place, 3, 9)}, whole(3)});
  }
  const Polygons polygons(outlines);
  for (int k = 0; k < 2000; ++k) {
    const Vertex point{whole(132) / 2 - 1, whole(132) / 2 - 1};
    const double expected = by_rays(outlines, point), found = polygons.at(point);
    EXPECT_EQ(std::isnan(found) ? -1 : found, expected) << point[0] << " " << point[1];
    EXPECT_TRUE(polygons.over({{point[0] - whole(3), point[1] - 0.1}, point}, -1).contains(expected));
  }
}

Raster map_of(std::vector<Outline> outlines, Words& warnings) {
  weld(outlines, 1e-6);
  return place_outlines({"map", "", {}, outlines, {}}, MapFrame(), warnings);
}

Raster map_of(const std::vector<Outline>& outlines) {
  Words ignored;
  return map_of(outlines, ignored);
}

/// The area and the length of the rim.
std::vector<double> measured(const std::vector<Raster>& maps, const Expression& inside, const Grid& grid) {
  const Partition partition(Team(MPI_COMM_SELF), grid, {});
  const Landscape landscape(partition, maps);
  const Habitat habitat(partition, landscape, Quantity{inside, "inside"});
  std::vector<double> sums(2);
  habitat.for_each_cell([&](const Cell& cell, Index) {
    sums[0] += habitat.weight(cell) * grid.cell_volume();
    for (const Facet& facet : habitat.rim(cell)) sums[1] += facet.area;
    EXPECT_TRUE(habitat.contains(habitat.inner_point(cell)));
  });
  return sums;
}

const Grid ten_by_ten{2, {10, 10, 1}, {0, 0, 0}, {10, 10, 1}};

TEST(Polygons, CutCellsHaveTheTrueAreaAndRim) {
  std::mt19937 random(2);
  for (const double far : {0.0, 5e6}) {
    const Ring shell = star(random, {far + 5, far + 5}, 4.5, 300), hole = star(random, {far + 5, far + 5}, 2, 7);
    const Ring speck = box(far + 0.6, far + 0.7, far + 0.65, far + 0.9),
               aligned = box(far + 1, far + 9, far + 2, far + 9.5);
    const double area = signed_area(shell) - signed_area(hole) + 0.01 + 0.5;
    const double rim = perimeter(shell) + perimeter(hole) + 0.5 + 3;
    const std::vector maps{map_of({{{shell, hole}}, {{speck}}, {{aligned}}})};
    for (const Index cells : {10, 37}) {
      const Grid grid{2, {cells, cells, 1}, {far, far, 0}, {10, 10, 1}};
      // Slivers of under a millionth of a cell are dropped, each with a thousandth of a cell of rim.
      const std::vector<double> sums = measured(maps, first_map, grid);
      EXPECT_NEAR(sums[0], area, 1e-5);
      EXPECT_NEAR(sums[1], rim, 0.05);
    }
  }
}

TEST(Polygons, OverlapsAndFormulasOfSeveralMapsAreCutExactly) {
  const Ring square = box(1.5, 1.5, 5.5, 5.5), diamond{{5.5, 1.7}, {7.3, 3.5}, {5.5, 5.3}, {3.7, 3.5}};
  const double half = 1.8 * 1.8, sides = 2 * std::sqrt(2) * 1.8;
  const auto expect = [](const std::vector<double>& sums, double area, double rim) {
    EXPECT_LT(largest_difference(sums, {area, rim}), 1e-7);
  };
  expect(measured({map_of({{{square}}, {{diamond}}})}, first_map, ten_by_ten), 16 + half, 16 - 3.6 + sides);
  const std::vector maps{map_of({{{square}}}), map_of({{{diamond}}})};
  expect(measured(maps, call(Op::logical_and, first_map, call(Op::logical_not, second_map)), ten_by_ten), 16 - half,
         16 - 3.6 + sides);
  const Expression west = call(Op::less, Expression::of_variable(variable::x), 7.9);
  expect(measured(maps, call(Op::logical_and, second_map, west), ten_by_ten), 2 * half, 2 * sides);
  expect(measured(maps, second_map, {3, {10, 10, 2}, {0, 0, 0}, {10, 10, 3}}), 6 * half, 6 * sides);
}

TEST(Polygons, PixelsKeepTheirAreaAndRimOnAGridTwiceAsCoarse) {
  Raster disk;
  disk.grid = ten_by_ten.with_cells({40, 40, 1});
  disk.read = [&](const Box& window) {
    std::vector<double> values;
    window.for_each([&](const Cell& pixel) {
      values.push_back(distance(in_plane(disk.grid.point(pixel)), {5.1, 4.8}) < 4 ? 1 : std::nan(""));
    });
    return values;
  };
  const std::vector<double> coarse = measured({disk}, first_map, ten_by_ten.with_cells({20, 20, 1}));
  EXPECT_LT(largest_difference(coarse, measured({disk}, first_map, disk.grid)), 1e-7);
  EXPECT_RELATIVE(coarse[1], 8 * pi, 0.02);
}

TEST(Polygons, NeighboursLeaveNoCrack) {  // two of them meet part way along the edge of a third, to seven places
  const Vertex a{1.1, 1.3}, b{8.7, 7.4}, stop{3.6333333, 3.3333334}, east{8.7, 1.3}, north{1.1, 7.4};
  const std::vector<Outline> parcels{
      {{{a, east, b}}, 1}, {{{a, stop, north}}, 2}, {{{stop, {8.7, 7.4000001}, north}}, 3}};
  EXPECT_LT(largest_difference(measured({map_of(parcels)}, first_map, ten_by_ten), {7.6 * 6.1, 2 * (7.6 + 6.1)}), 1e-6);
}

TEST(Polygons, CoefficientsAreIntegratedExactlyAndTheLastFeatureHolds) {
  Words warnings;
  std::vector maps{map_of({{{{{0, 0}, {0.9, 0}, {0, 0.6}}}, 3}, {{box(-1, -1, 0.3, 0.2)}, 7}}, warnings)};
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("overlap on an area of 0.06,")));
  maps[0].fill = 1;
  const Partition partition(Team(MPI_COMM_SELF), ten_by_ten, {});
  const Landscape landscape(partition, maps);
  const Sampler sampler(landscape, first_map);
  const Quadrature quadrature(landscape, ten_by_ten, {first_map});
  const auto mean = [&](const Point& low, const Point& high) {
    double sum = 0;
    for (const Piece& piece : quadrature.pieces(low, high)) sum += piece.share * sampler.at(piece.point);
    return sum;
  };
  EXPECT_NEAR(mean({0, 0, 0}, {1, 1, 0}), 7 * 0.06 + 3 * 0.21 + 0.73, 1e-9);
  EXPECT_NEAR(mean({0, 0.1, 0}, {1, 0.1, 0}), 7 * 0.3 + 3 * 0.45 + 0.25, 1e-9);
  EXPECT_NEAR(mean({0.6, 0, 0}, {0.6, 1, 0}), 3 * 0.2 + 0.8, 1e-9);
}

Words unresolved(const std::vector<Outline>& outlines, Index cells = 10) {
  Words warnings;
  warn_of_unresolved_outlines(first_map, {map_of(outlines)}, ten_by_ten.with_cells({cells, cells, 1}), MapFrame(),
                              warnings);
  return warnings;
}

TEST(Polygons, WhatIsTooSmallForTheCellsIsNamed) {
  const Ring west = box(0.5, 0.5, 4.5, 9.5);
  const auto names = [](const char* count, const char* place) {
    return ElementsAre(
        testing::AllOf(HasSubstr(count), HasSubstr("0.3 wide"), HasSubstr(place), HasSubstr("size of 0.21 ")));
  };
  const Ring slit{{1, 1}, {9, 1}, {9, 9}, {5.3, 9}, {5.3, 3}, {5, 3}, {5, 9}, {1, 9}};
  const std::vector<std::tuple<std::vector<Outline>, const char*, const char*>> cases{
      {{{{west}}, {{box(7, 2, 7.3, 3)}}, {{box(7, 6, 8, 7)}}}, "2 parts are", "x = 7.15, y = 2.5"},
      {{{{west, box(2, 2, 2.3, 6)}}}, "1 hole is", "x = 2.15, y = 4"},
      {{{{west}}, {{box(4.8, 2, 9, 7)}}}, "1 gap is", "x = 4.65"},
      {{{{slit}}}, "1 gap is", "x = 5.15"}};
  for (const auto& [outlines, count, place] : cases) {
    EXPECT_THAT(unresolved(outlines), names(count, place));
    EXPECT_THAT(unresolved(outlines, 48), IsEmpty());
  }
  EXPECT_THAT(unresolved({{{box(1, 1, 4.5, 4.5)}}, {{box(4.5, 4.5, 9, 9)}}}),
              ElementsAre(HasSubstr("touch at a single")));
  // Slivers that belong to a larger part, and sharp corners, lose nothing.
  EXPECT_THAT(unresolved({{{west}}, {{box(4.5, 1, 4.6, 3)}}, {{box(4.3, 5.1, 4.9, 5.4)}}}), IsEmpty());
  EXPECT_THAT(unresolved({{{{{1, 1}, {9, 1}, {9, 9}, {5, 2}, {4, 9}}}}}), IsEmpty());
}

}  // namespace
}  // namespace ecotone
