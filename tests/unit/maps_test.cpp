#include <gmock/gmock.h>
#include <unistd.h>

#include <fstream>
#include <numeric>

#include "raster/class_table.hpp"
#include "raster/geotiff.hpp"
#include "raster/readers.hpp"
#include "support/simulation.hpp"

namespace ecotone {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

auto are(const std::vector<double>& values) { return testing::Pointwise(testing::NanSensitiveDoubleEq(), values); }

std::string header(int columns, int rows, const std::string& place = "xllcorner 10\nyllcorner 20\ncellsize 2") {
  return fmt::format("ncols {}\nnrows {}\n{}\n", columns, rows, place);
}

/// A folder of files, and experiments on them.
class Folder {
 public:
  Folder() { std::filesystem::create_directory(path_); }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() { std::filesystem::remove_all(path_); }

  void write(const std::string& name, const std::string& bytes) const { std::ofstream(path_ / name) << bytes; }

  [[nodiscard]] Specification specified(const std::string& domain, const std::string& weight = "1") const {
    const std::string yaml = fmt::format("domain: {}\neigen: {{weight: {}}}", domain, weight);
    return specify({parse_yaml(yaml, "test.yaml"), "test.yaml", path_}, Purpose::eigen);
  }

  /// The pixels of a grid as a weight on itself, from the south-west.
  [[nodiscard]] std::vector<double> pixels(const std::string& bytes, const std::string& keys = "") const {
    write("map.asc", bytes);
    const Raster raster = specified("{file: map.asc}", "{file: map.asc, " + keys + "}").rasters.back();
    return raster.read(raster.grid.all());
  }

  [[nodiscard]] std::string fault(const std::string& bytes, const std::string& keys = "") const {
    return refusal([&] { (void)pixels(bytes, keys); });
  }

 private:
  std::filesystem::path path_ = std::filesystem::temp_directory_path() / fmt::format("ecotone-maps-{}", getpid());
};

TEST(AsciiGrids, AnySpellingOfNoDataIsNoData) {
  const Folder folder;
  for (const char* hole :
       {"-9999", "-9999.00", "nan", "-nan", "NaN", "NA", "#N/A", "null", "-nan(ind)", "1.#QNAN", "*"}) {
    EXPECT_THAT(folder.pixels(header(2, 2) + fmt::format("NODATA_value -9999\n{0} 1\n2.5 {0}\n", hole)),
                are({2.5, NAN, NAN, 1}))
        << hole;
  }
  EXPECT_THAT(folder.pixels(header(2, 1) + "NODATA_value -3.4028234663852886e+38\n-3.40282e+38 1"), are({NAN, 1}));
  EXPECT_THAT(folder.pixels(header(2, 1) + "NODATA_value -inf\n-inf 1"), are({NAN, 1}));
}

TEST(AsciiGrids, AnyEncodingAndLayoutGivesTheSameGrid) {
  const Folder folder;
  const std::string plain = header(3, 2) + "1 2.5 3\n4 5 -6\n";
  std::string windows = plain, old_mac = plain, wide = "\xFF\xFE";
  replace_all(windows, "\n", "\r\n");
  replace_all(old_mac, "\n", "\r");
  for (const char letter : windows) wide += {letter, '\0'};
  for (const std::string& text :
       {plain, "\xEF\xBB\xBF" + windows, old_mac, wide, "R\xE9serve, 2020\n\n" + plain,
        header(3, 2) + "1\t2,5\t3\n\n4 5 −6", header(3, 2) + "1 2.5\n3\n4 5\n-6\n", header(3, 2) + "1 2.5 3 4 5 -6",
        "NROWS 2\nNCOLS 3\nXLLCENTER 11\nYLLCENTER 21\nDX 2\nDY 2\n1 2.5 3\n4 5 -6"s,
        "north: 24\nsouth: 20\neast: 16\nwest: 10\nrows: 2\ncols: 3\n1 2.5 3\n4 5 -6"s}) {
    EXPECT_THAT(folder.pixels(text), are({4, 5, -6, 1, 2.5, 3})) << text;
    const Grid grid = folder.specified("{file: map.asc}").domain.grid;
    EXPECT_EQ(grid.origin, (Point{10, 20, 0})) << text;
    EXPECT_EQ(grid.size, (Point{6, 4, 1})) << text;
  }
}

TEST(AsciiGrids, ABodyThatDisagreesWithItsHeaderIsRefusedByRow) {
  const Folder folder;
  const std::vector<std::pair<std::string, std::string>> cases{
      {"1 2 3\n4 6\n", "map.asc:7: row 2 has 2 values and the header says 3"},
      {"1 2 3 0\n4 5 6\n", "row 1 has 4 values"},
      {"1 2\n3 4 5 6\n", "row 1 has 2 values"},
      {"1 2 3\n", "row 2 is missing"},
      {"", "row 1 is missing"},
      {"1 2 3\n4 5 6\n7 8 9\n", "row 3 is one too many"},
      {"1 2\n3 4\n5 6\n", "swapped"},
      {"1 2\n3\n4\n5\n", "row 2 does not fit"},
      {"1 2 3\n4 S 6\n", "row 2: 'S' is neither a number"}};
  for (const auto& [body, message] : cases) EXPECT_THAT(folder.fault(header(3, 2) + body), HasSubstr(message));
}

TEST(AsciiGrids, AWindowOfALargeFileHoldsItsOwnPixels) {
  const Folder folder;
  constexpr int columns = 700, rows = 500;  // several blocks of text, and several bands
  std::string text = header(columns, rows) + "NODATA_value -1\r\n";
  for (int k = 0; k < columns * rows; ++k) text += fmt::format("{}{}", k, k % columns == columns - 1 ? "\r\n" : " ");
  folder.write("map.asc", text);
  const Raster raster = folder.specified("{file: map.asc}").rasters[0];
  for (const Box& window : {Box{{690, 40, 0}, {700, 140, 1}}, raster.grid.all()}) {
    std::vector<double> expected;
    window.for_each(
        [&](const Cell& cell) { expected.push_back(static_cast<double>(cell[0] + columns * (rows - 1 - cell[1]))); });
    EXPECT_TRUE(raster.read(window) == expected);
  }
}

TEST(MapValues, AMarkerThatNothingDeclaresIsRefused) {
  const Folder folder;
  for (const std::string marker :
       {"-3.4028235e+38", "9.96921e36", "-1.7976931348623157e308", "-9999", "-32768", "65535"}) {
    const std::string text = header(2, 1) + marker + " 1";
    EXPECT_THAT(folder.fault(text), HasSubstr("declare no-data")) << marker;
    EXPECT_THAT(folder.pixels(text, "nodata: " + marker), are({NAN, 1}));
  }
  EXPECT_THAT(folder.pixels(header(2, 1) + "-9999 1", "nodata: none"), are({-9999, 1}));
  EXPECT_THAT(folder.pixels(header(3, 1) + "-999 -950 1"), are({-999, -950, 1}));  // depths
}

TEST(MapValues, ClassesAreLookedUp) {
  const Folder folder;
  const std::string cover = header(4, 1) + "41 42 81 90";
  EXPECT_THAT(folder.pixels(cover, "classes: {41: 1, 42: 4/5, 81: NA, other: 0}"), are({1, 0.8, NAN, 0}));
  EXPECT_THAT(folder.pixels(cover, "classes: [42, 90]"), are({0, 1, 0, 1}));
  EXPECT_THAT(folder.fault(cover, "classes: {41: 1, 42: 0.8}"),
              HasSubstr("has the classes 81, 90, which 'classes' lacks"));
  EXPECT_THAT(folder.fault(cover, "classes: {41: 1, 41.0: 2}"), HasSubstr("twice"));
  EXPECT_THAT(folder.fault(cover, "classes: {41: 1, others: 2}"), HasSubstr("'others' is neither"));
}

TEST(MapValues, AFileIsOpenedOnceWhileInUseAndAfreshAfterwards) {
  const Folder folder;
  folder.write("map.asc", header(2, 1) + "1 2");
  {
    const Specification held = folder.specified("{file: map.asc}");
    EXPECT_EQ(held.rasters[0].source, folder.specified("{file: map.asc}").rasters[0].source);
    EXPECT_THAT(held.rasters[0].read(held.domain.grid.all()), are({1, 2}));
  }
  EXPECT_THAT(folder.pixels(header(2, 1) + "3 4"), are({3, 4}));
}

TEST(ClassTables, AnySpellingGivesTheSameTable) {
  for (const char* text :
       {"41,1\n42,0.8\nother,0", "\xEF\xBB\xBF\"class\",\"value\"\r\n\"41\",\"1\"\r\n42,.8\r\nOther,0\r\n,\r\n",
        "Qualit\xE9 2020;;\n;;\ncode;nom;valeur\n41;for\xEAt, dense;1\n42;pr\xE9;0,8\nother;;0\n",
        "sep=\t\nvalue\tclass\n100%\t41\n80 %\t42\n0%\tother\n", ",code,q\n0,41,1\n1,42,0.8\n2,other,0\n",
        "name,code,q\n\"two\nlines\",41,1\nb,42.0,\"0,8\"\nc,other,0\n", "41  1\n42  0.8\nother 0\n"}) {
    EXPECT_EQ(parse_class_table(text, "table.csv", {}).text(), "{41: 1, 42: 0.8, other: 0}") << text;
  }
  EXPECT_EQ(parse_class_table("class,hare,lynx\n41,1,2\n", "table.csv", {"lynx"}).text(), "{41: 2}");
  EXPECT_EQ(parse_class_table("type,q\nbog,2\n", "table.csv", {"", true}).find("Bog"), 2);
}

TEST(ClassTables, WhatCouldBeMisreadIsRefused) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"class,hare,lynx\n41,1,2\n", "could be in 'hare', 'lynx'"},
      {"41,1\n42,0,8\n", "decimal comma"},
      {"41;1,250\n42;2\n", "table.csv:1: '1,250' could have a decimal comma or a thousands separator"},
      {"41,1\n42,\n", "table.csv:2: the value of class 42 is missing"},
      {"class,q\n41,1\n42,O.8\n", "table.csv:3: the value of class 42 is 'O.8'"},
      {"class,q\n4l,1\n42,1\n43,1\n", "table.csv:2: the class '4l' must be a number"},
      {"41,1\n41,2\n", "table.csv:2: class 41 is listed twice"},
      {"class,q\n", "no row holds"}};
  for (const auto& [text, message] : cases)
    EXPECT_THAT(refusal([&bytes = text] { parse_class_table(bytes, "table.csv", {}); }), HasSubstr(message));
}

TEST(Resampling, MeansKeepTheTotalAndDoNotDependOnTheWindow) {
  if (!can_write_geotiff()) GTEST_SKIP() << "this build has no GDAL";
  // Two equal-area projections of one ellipsoid, whose axes differ by 21 degrees here.
  const Folder folder;
  constexpr int side = 60;
  std::string text = header(side, side, "xllcorner -900\nyllcorner -900\ncellsize 30");
  double total = 0;
  for (int k = 0; k < side * side; ++k) {
    total += k * k % 7;
    text += fmt::format("{}{}", k * k % 7, k % side == side - 1 ? '\n' : ' ');
  }
  folder.write("map.asc", text);
  const auto raster = [&] {
    return folder
        .specified(
            "{origin: [-1500, -1500], size: [3000, 3000], cells: [70, 45], crs: '+proj=laea +lat_0=90 +lon_0=0 "
            "+ellps=WGS84'}",
            "{file: map.asc, fill: 0, crs: '+proj=laea +lat_0=90 +lon_0=21 +ellps=WGS84'}")
        .rasters[0];
  };
  const Grid grid = raster().grid;
  const std::vector<double> whole = raster().read(grid.all());
  EXPECT_RELATIVE(std::accumulate(whole.begin(), whole.end(), 0.0) * grid.cell_volume(), total * 30 * 30, 1e-6);
  const Box window{{29, 20, 0}, {41, 37, 1}};
  const std::vector<double> part = raster().read(window);
  window.for_each([&](const Cell& cell) { ASSERT_EQ(part[window.offset(cell)], whole[grid.all().offset(cell)]); });
}

}  // namespace
}  // namespace ecotone
