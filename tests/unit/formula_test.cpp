#include <gmock/gmock.h>

#include <random>

#include "formula/calculus.hpp"
#include "formula/parser.hpp"
#include "formula/row_program.hpp"
#include "fuzz/targets.hpp"
#include "support/simulation.hpp"

namespace ecotone {
namespace {

using testing::HasSubstr;

Expression parse(const std::string& text) {
  return parse_formula(text, [](const std::string& name) {
    if (name != "u" && name != "alpha") throw FormulaError("unknown name " + name);
    return Expression::of_variable(name == "u" ? 0 : 1);
  });
}

double value_of(const Expression& expression, double u = 3, double alpha = 2) {
  return Program(expression).evaluate(std::array{u, alpha})[0];
}

std::string complaint(const std::string& text) {
  try {
    parse(text);
  } catch (const FormulaError& error) {
    return error.what();
  }
  return "it was accepted";
}

TEST(Formula, ReadsAsMathematics) {
  for (const auto& [text, value] : std::vector<std::pair<std::string, double>>{
           {"-u^2", -9},        {"2^3^2", 512},    {"2**-1", 0.5},       {"1/2", 0.5},
           {"8/4/2", 1},        {"7 - 2 - 1", 4},  {".5 + 1e-3", 0.501}, {"2 < u < 4", 1},
           {"1 < u < 2", 0},    {"not u > 4", 1},  {"0 and 1 or 1", 1},  {"if(u == 3, 5, 1/0)", 5},
           {"min(4, u, 7)", 3}, {"mod(-1, u)", 2}, {"ratio(0, 0)", 0},   {"cos(pi)", -1},
           {"−α × u²", -18},    {"u·α ÷ 4", 1.5},  {"u ≤ 3", 1},         {"α⁻¹", 0.5}}) {
    EXPECT_DOUBLE_EQ(value_of(parse(text)), value) << text;
  }
}

TEST(Formula, NamesTheFault) {
  EXPECT_THAT(complaint("2u"), HasSubstr("write 2*u"));
  EXPECT_THAT(complaint("u(1 - u)"), HasSubstr("u*("));
  EXPECT_THAT(complaint("0,5*u"), HasSubstr("decimal comma"));
  EXPECT_THAT(complaint("sin(0,5)"), HasSubstr("decimal comma"));
  EXPECT_THAT(complaint("(u + 1"), HasSubstr("closing ')'"));
  EXPECT_THAT(complaint("u = 1"), HasSubstr("=="));
  EXPECT_THAT(complaint("u +"), HasSubstr("value is expected"));
  EXPECT_THAT(complaint("1e999"), HasSubstr("range"));
  EXPECT_THAT(complaint(std::string(300, '(')), HasSubstr("limit of 200"));
  EXPECT_THAT(complaint(std::string(30000, '1')), HasSubstr("30000 characters"));
}

/// Random formulas, each as text and as a function that C++ computes.
class FormulaProperties : public testing::Test {
 protected:
  struct Sample {
    std::string text;
    std::function<double(double, double)> function;
  };

  double uniform(double low, double high) { return std::uniform_real_distribution(low, high)(random_); }

  Sample sample(int depth = 4) {
    const auto choice = static_cast<int>(uniform(0, depth == 0 ? 3 : 16));
    if (choice == 0) return {"u", [](double u, double) { return u; }};
    if (choice == 1) return {"alpha", [](double, double alpha) { return alpha; }};
    if (const double number = uniform(0.1, 3); choice == 2) {
      return {fmt::format("{}", number), [=](double, double) { return number; }};
    }
    static const std::vector<std::pair<std::string, double (*)(double, double)>> rules{
        {"({} + {})", [](double a, double b) { return a + b; }},
        {"({} - {})", [](double a, double b) { return a - b; }},
        {"({}*{})", [](double a, double b) { return a * b; }},
        {"({}/{})", [](double a, double b) { return a / b; }},
        {"(abs({})^tanh({}))", [](double a, double b) { return std::pow(std::abs(a), std::tanh(b)); }},
        {"(-{}^3 + erf({}))", [](double a, double b) { return -std::pow(a, 3) + std::erf(b); }},
        {"(sin({}) - cos({}))", [](double a, double b) { return std::sin(a) - std::cos(b); }},
        {"exp(atan({})*sin({}))", [](double a, double b) { return std::exp(std::atan(a) * std::sin(b)); }},
        {"(sqrt({}) + log({}))", [](double a, double b) { return std::sqrt(a) + std::log(b); }},
        {"(tan({})*asin({}/4))", [](double a, double b) { return std::tan(a) * std::asin(b / 4); }},
        {"atan2({}, 0.1 + {})", [](double a, double b) { return std::atan2(a, 0.1 + b); }},
        {"max({}, {})", [](double a, double b) { return std::isnan(a + b) ? a + b : std::max(a, b); }},
        {"if({} < 0.7, {}, 2)", [](double a, double b) { return a < 0.7 ? b : 2; }}};
    const auto& rule = rules[choice - 3];
    const Sample a = sample(depth - 1), b = sample(depth - 1);
    return {fmt::format(fmt::runtime(rule.first), a.text, b.text),
            [=](double u, double alpha) { return rule.second(a.function(u, alpha), b.function(u, alpha)); }};
  }

 private:
  std::mt19937_64 random_{7};
};

TEST_F(FormulaProperties, TextRowsAndIntervalsAgreeWithTheFunction) {
  int finite = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    const auto [text, function] = sample();
    const Expression expression = parse(text);
    const double low = uniform(-2, 2), high = low + std::pow(10, uniform(-4, 0.5)), alpha = uniform(-2, 2);
    const Interval range = Program(expression).enclose(std::array{Interval(low, high), Interval(alpha)})[0];
    std::array<double, 37> row{};
    for (double& u : row) u = uniform(low, high);
    const RowProgram rows({expression});
    rows.evaluate(std::array{RowProgram::Slot{row.data(), 0}, RowProgram::Slot{nullptr, alpha}}, row.size());
    for (const std::size_t i : {0, 20, 36}) {
      const double expected = function(row[i], alpha), nudged = function(row[i] * (1 + 1e-13), alpha * (1 + 1e-13));
      if (!std::isfinite(expected + nudged)) continue;
      ++finite;
      ASSERT_EQ(value_of(expression, row[i], alpha), expected) << text;
      ASSERT_NEAR(rows.output(0)[i], expected, 1e-9 * (1 + std::abs(expected)) + std::abs(nudged - expected)) << text;
      ASSERT_TRUE(range.contains(expected)) << text << " on " << low << " to " << high;
    }
  }
  EXPECT_GT(finite, 3000);
}

TEST_F(FormulaProperties, DerivativesMatchFiniteDifferences) {
  int smooth = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    const Sample one = sample(3);
    const double u = uniform(-2, 2), alpha = uniform(-2, 2);
    const auto difference = [&](double h) {
      return (one.function(u + h, alpha) - one.function(u - h, alpha)) / (2 * h);
    };
    const double exact = value_of(derivative(parse(one.text), 0), u, alpha),
                 slack = 1e-6 * (1 + std::abs(difference(1e-5)));
    if (!(std::abs(difference(1e-4) - difference(1e-5)) < slack) || std::isnan(exact)) continue;  // a kink or a pole
    ++smooth;
    ASSERT_NEAR(exact, difference(1e-5), slack) << one.text << " at " << u;
  }
  EXPECT_GT(smooth, 1500);
}

TEST(Formula, TheSlopeAtZeroIsItsLimit) {
  const auto slope = [](const std::string& text, double u) { return value_of(derivative(parse(text), 0), u); };
  EXPECT_DOUBLE_EQ(slope("alpha*u*(1 - (u/3)^0.2)", 0), 2);
  EXPECT_DOUBLE_EQ(slope("alpha*u*(1 - (u/3)^0.2)", 3), -0.4);
  EXPECT_DOUBLE_EQ(slope("u/(4 + sqrt(u))", 0), 0.25);
  EXPECT_DOUBLE_EQ(slope("u*sqrt(abs(u))", -4), 3);
  EXPECT_FALSE(std::isfinite(slope("u + sqrt(u)", 0)));
}

TEST(Formula, KeepsItsPromisesOnAwkwardInput) {
  for (const char* text : {"1/(vv - vv)", "0^vv", "atan2(0, vv)", "tan(1e308*vv)"}) {
    EXPECT_TRUE(fuzz::formula(text)) << text;
  }
  for (const char* text : {"1e", "`", "not", "1..2", "u²³⁻"}) EXPECT_FALSE(fuzz::formula(text)) << text;
}

}  // namespace
}  // namespace ecotone
