#include "output/csv.hpp"
#include "raster/readers.hpp"

#include <gmock/gmock.h>

#include "fuzz/targets.hpp"
#include "support/simulation.hpp"

namespace ecotone {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

std::vector<double> pixels(const std::string& text) {
  const Raster raster = parse_csv_grid(text, "grid.csv");
  return raster.read(raster.grid.all());
}

TEST(CsvGrids, AnySpellingGivesTheSameGridWithNorthFirst) {
  for (const std::string& text :
       {"1,0.5\n-3,0.001\n"s, "\xEF\xBB\xBF\"1\",\".5\"\r\n-3,1e-3"s, "1;0.5\n-3;1E-03\n"s, "1\t.5\n−3\t.001\n\n"s,
        "# r\xE9serve\n 1   0.5 \n-3 0.001  \n"s, "sep=;\n1;0.5;\n-3;0.001;\n;;\n"s,
        "\xFF\xFE\x31\0,\0.\0\x35\0\n\0-\0\x33\0,\0.\0\x30\0\x30\0\x31\0"s}) {
    EXPECT_EQ(pixels(text), (std::vector{-3.0, 0.001, 1.0, 0.5})) << text;
  }
}

TEST(CsvGrids, ATitleIsLeftOut) {
  for (const char* text : {"Quality\n1,2,3\n4,5,6", "Habitat; \"north\" 2020,,\n,,\n1,2,3\n4,5,6",
                           "Quality, 2020\n1,2,3\n4,5,6", "Map of quality\nsecond line\n1 2 3\n4 5 6"}) {
    EXPECT_EQ(pixels(text), (std::vector<double>{4, 5, 6, 1, 2, 3})) << text;
    EXPECT_THAT(parse_csv_grid(text, "grid.csv").warning, HasSubstr("title"));
  }
  for (const char* text : {"one,2,3\n4,5,6", "west,east\n1,2", "west,east\n1,5,6\n2,7,8"})
    EXPECT_THAT(refusal([&] { pixels(text); }), HasSubstr("no header")) << text;
}

TEST(CsvGrids, EmptyFieldsAreNoData) {
  EXPECT_THAT(pixels("1,,3\nNA,5,\n"),
              testing::Pointwise(testing::NanSensitiveDoubleEq(), std::vector<double>{NAN, 5, NAN, 1, NAN, 3}));
}

TEST(CsvGrids, AFaultIsNamed) {
  EXPECT_THAT(refusal([] { pixels("1;2\n0,5;4\n"); }),
              HasSubstr("grid.csv:2: column 1: '0,5' is not a number; write a decimal point"));
  EXPECT_THAT(refusal([] { pixels("1,2\n0,5,4\n"); }), HasSubstr("grid.csv:2: this row has 3 values"));
  EXPECT_THAT(refusal([] { pixels("a,b\n1,2\n"); }), HasSubstr("no header"));
  EXPECT_THAT(refusal([] { pixels("#DIV/0!,2\n1,2\n"); }), HasSubstr("'#DIV/0!' is not a number"));
  EXPECT_THAT(parse_csv_grid("1,2,\n3,4,\n", "grid.csv").warning, HasSubstr("left out"));
  for (const char* text : {"", ",,\n,,\n", "\"1,2", "\xFF\xFE\x31"}) EXPECT_FALSE(fuzz::csv_grid(text)) << text;
}

TEST(CsvOutput, TextStaysText) {
  const Words fields{"a,b", "say \"é\"", "two\nlines", "-1e-3", ""};
  EXPECT_EQ(parse_csv(csv_line(fields)), std::vector<Words>{fields});
  EXPECT_EQ(csv_line({"=cmd()", "-x"}), "'=cmd(),'-x\n");
}

}  // namespace
}  // namespace ecotone
