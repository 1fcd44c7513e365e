// The parts that error bars and thresholds are made of, each against a closed form.
#include "formula/calculus.hpp"
#include "solvers/crossings.hpp"
#include "solvers/extrapolation.hpp"
#include "solvers/scalar_solvers.hpp"
#include "solvers/sign_prover.hpp"
#include "support/simulation.hpp"

namespace ecotone {
namespace {

std::array<double, 3> on_nested_grids(const std::function<double(double)>& law) { return {law(4), law(2), law(1)}; }

TEST(Extrapolation, RemovesTwoTermsOfASmoothError) {
  const Estimate found = extrapolate(on_nested_grids([](double h) { return 7 + 1e-3 * h * h + 1e-6 * std::pow(h, 4); }),
                                     Regularity::smooth, 0);
  EXPECT_NEAR(found.value, 7, 1e-14);
  EXPECT_NEAR(found.error, 60e-6, 1e-12);
  EXPECT_NEAR(found.order.value(), 2, 0.03);
}

TEST(Extrapolation, UsesALowerOrderWhereItIsObserved) {
  for (const double order : {1.0, 4.0 / 3}) {
    const Estimate found =
        extrapolate(on_nested_grids([&](double h) { return 7 - 0.01 * std::pow(h, order); }), Regularity::irregular, 0);
    EXPECT_NEAR(found.value, 7, 1e-13);
    EXPECT_NEAR(found.order.value(), order, 1e-10);
    EXPECT_NEAR(found.error, 0.0125, 1e-12);
  }
}

TEST(Extrapolation, DoesNotExtrapolateWhatOscillatesOrIsMissing) {
  const Estimate swinging = extrapolate({1.2, 0.9, 1.0}, Regularity::smooth, 0);
  EXPECT_EQ(swinging.value, 1);
  EXPECT_NEAR(swinging.error, 0.3, 1e-14);
  EXPECT_FALSE(swinging.order);
  EXPECT_NEAR(extrapolate({NAN, 0.9, 1.0}, Regularity::smooth, 0).error, 0.3, 1e-14);
  EXPECT_EQ(extrapolate({1, NAN, 1}, Regularity::smooth, 0).error, HUGE_VAL);
}

TEST(Extrapolation, StaggeredGridsExposeAnErrorThatNestedOnesShare) {
  const std::array<StaggeredValue, 1> departing{{{2.5, 1.01}}}, agreeing{{{3, 1.009}}};
  EXPECT_NEAR(extrapolate({1, 1, 1}, Regularity::irregular, 0, departing).error, 0.02, 1e-14);
  const auto law = on_nested_grids([](double h) { return 1 + 1e-3 * h * h; });
  EXPECT_NEAR(extrapolate(law, Regularity::irregular, 0, agreeing).error, 1.25e-3, 1e-14);
}

TEST(Bracketing, KeepsTheRootInsideASmallBracket) {
  const auto expect_root = [](const ScalarFunction& function, double low, double high, double root) {
    const auto [from, to] = narrow_bracket(function, low, high, function(low), function(high), 1e-12);
    EXPECT_LE(from, root * (1 + 1e-15));
    EXPECT_GE(to, root * (1 - 1e-15));
    EXPECT_LE(to - from, 1.1e-12 * root);
  };
  expect_root([](double x) { return x * x * x - 2; }, 0, 1000, std::cbrt(2.0));
  expect_root([](double x) { return x < 0.3 ? -1.0 : 1.0; }, 0, 1, 0.3);
  EXPECT_NEAR(minimiser([](double x) { return std::cos(x); }, 2, 5), pi, 1e-6);
}

std::vector<Crossing> crossings_of(TestFunction::Test test, const ScalarFunction& function) {
  return find_crossings(
      [&](double value) {
        return Sample{{{test, "it"}, function(value)}};
      },
      scan_points(1, 2, 10, 1, 1), 1e-12, 1e-9);
}

TEST(Bracketing, FindsAWindowBetweenTwoSamples) {
  const auto found = crossings_of(TestFunction::Test::hopf, [](double x) { return std::pow(x - 1.4321, 2) - 1e-8; });
  ASSERT_EQ(found.size(), 2);
  EXPECT_NEAR(found[0].middle(), 1.4320, 1e-11);
  EXPECT_NEAR(found[1].middle(), 1.4322, 1e-11);
}

TEST(Bracketing, AStretchWhereACountIsUnknownLiesWithinItsCrossing) {
  const auto count = [](double x) { return x < 1.43 ? 0 : (x < 1.45 ? NAN : 1); };
  const auto found = crossings_of(TestFunction::Test::count, count);
  ASSERT_EQ(found.size(), 1);
  EXPECT_LT(found[0].low, 1.43);
  EXPECT_GE(found[0].high, 1.45);
  EXPECT_LT(found[0].high - found[0].low, 0.031);
  EXPECT_EQ(crossings_of(TestFunction::Test::count, [](double x) { return x < 1.35 || x > 1.55 ? 1 : NAN; }).size(), 0);
}

TEST(SignProof, SeesAThinExceptionAmongDecadesAndRows) {
  const Expression u = Expression::of_variable(0), k = Expression::of_variable(variable::count);
  const auto bump = [&](double height) {
    return height * call(Op::exp, -call(Op::power, (u - 1234) / 0.1, 2)) + u / (1 + u) - 2;
  };
  EXPECT_TRUE(SignProver().is_negative(bump(0.9), {{0, 1e30}}));
  EXPECT_FALSE(SignProver().is_negative(bump(1.1), {{0, 1e30}}));

  CoefficientTable table{{variable::count}, {}, 1000};
  for (int row = 0; row < 1000; ++row) table.values.push_back(row * 7 % 1000);
  EXPECT_TRUE(SignProver(table).is_negative(k * u - (k + 10) * 1.0, {{0, 1}}));
  EXPECT_FALSE(SignProver(table).is_negative(0.5 - call(Op::abs, k - 777), {{0, 1}}));
}

TEST(Factoring, CancelsTheScaleOfARatio) {
  const Expression s = Expression::of_variable(0), r = Expression::of_variable(1);
  const Factored found = factor_out_power(s * s * r / (2 * s + 3 * s * r) + s * s, 0);
  EXPECT_EQ(found.power, 1);
  EXPECT_DOUBLE_EQ(Program(found.rest).evaluate(std::array{0.0, 4.0})[0], 4.0 / 14);
  EXPECT_TRUE(is_affine({s * r * call(Op::exp, s) / s - r}, {1}));
  EXPECT_FALSE(is_affine({s / (1 + r)}, {1}));
  EXPECT_FALSE(is_affine({s * r}, {0, 1}));
}

}  // namespace
}  // namespace ecotone
