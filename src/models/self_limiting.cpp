// Ho and Huang's predator-prey model with a self-limiting predator, system (2.1).
#include <fmt/core.h>

#include <boost/math/quadrature/gauss.hpp>

#include "formula/calculus.hpp"
#include "formula/program.hpp"
#include "models/criteria.hpp"

namespace ecotone {
namespace {

/// A function of the prey density, on numbers and on intervals.
class Curve {
 public:
  explicit Curve(const Expression& function) : program_(function) {}
  double operator()(double u) const { return program_.evaluate({&u, 1})[0]; }
  Interval operator()(const Interval& u) const { return program_.enclose({&u, 1})[0]; }

 private:
  Program program_;
};

Expression slope(const Expression& function) { return derivative(function, 0); }

/// The prey isocline is h = g/P with P = p/u. Where u does not divide p's formula, Taylor's theorem encloses P
/// and P' down to u = 0.
class Isocline {
 public:
  Isocline(const Expression& g, const Expression& p)
      : Isocline(g, p, divide_out(p, 0).value_or(p / Expression::of_variable(0))) {}

  /// h' P^2, which has the sign of h'.
  [[nodiscard]] Interval rise(const Interval& u) const { return dg_(u) * P(u) - g_(u) * dP(u); }
  /// h' p
  [[nodiscard]] Interval rise_times_p(const Interval& u) const {
    return rise(u) * tighter(u / P(u), Interval(1) / P_over_u_(u));
  }
  /// (level P - g)/(u - root), which is positive where (u - root)(h - level) < 0, given h(root) = level.
  [[nodiscard]] Interval crossing(const Interval& u, double root, double level) const {
    const Interval between = hull(u, root);
    return tighter((P(u) * level - g_(u)) / (u - root), dP(between) * level - dg_(between));
  }

 private:
  Isocline(const Expression& g, const Expression& p, const Expression& P)
      : g_(g),
        dg_(slope(g)),
        dp_(slope(p)),
        ddp_(slope(slope(p))),
        P_(P),
        dP_(slope(P)),
        P_over_u_(divide_out(P, 0).value_or(P / Expression::of_variable(0))) {}
  [[nodiscard]] Interval P(const Interval& u) const { return tighter(P_(u), dp_(hull(u, 0))); }
  [[nodiscard]] Interval dP(const Interval& u) const { return tighter(dP_(u), ddp_(hull(u, 0)) * 0.5); }

  Curve g_, dg_, dp_, ddp_, P_, dP_, P_over_u_;
};

template <class Function>
Test positive_on(double from, double to, const Function& function, bool allow_zero = false) {
  return prove_positive([&](std::span<const Interval> u) { return function(u[0]); }, {{from, to}}, allow_zero);
}

/// The first zero of g, or NaN.
double carrying_capacity(const Curve& g) {
  constexpr double smallest = 1e-12, largest = 1e18;  // wide enough for any unit of density
  double low = 0, high = smallest;
  for (; g(high) > 0; high *= 2) {
    if (high > largest) return std::nan("");
    low = high;
  }
  for (int halving = 0; halving < 60; ++halving) (g(0.5 * (low + high)) > 0 ? low : high) = 0.5 * (low + high);
  return high;
}

constexpr double reach = 1000;  ///< conditions "for all u" are shown up to this many carrying capacities

/// (A1)-(A3), with the conditions on p' and q' taken where solutions end up: u <= K.
std::array<Test, 3> shape_assumptions(const Setting& setting, double K) {
  const Expression &g = setting.functions.at("g"), &p = setting.functions.at("p"), &q = setting.functions.at("q");
  const Curve growth(g), growth_slope(slope(g));
  Test failed{Criterion::Status::fails, {}, {}};
  if (!(growth(0.0) > 0 && K > 0)) return {failed, not_applicable("it needs (A1)"), not_applicable("it needs (A1)")};
  const auto one_crossing = [&](const Interval& u) {
    return tighter(growth(u) / (Interval(K) - u), Interval(0) - growth_slope(hull(u, K)));
  };
  const auto rises_from_zero = [&](const Expression& f, bool allow_zero) {
    if (Curve(f)(0.0) != 0) return failed;
    const Expression rise = allow_zero ? divide_out(slope(f), 0).value_or(slope(f)) : slope(f);
    const Test stays_positive = positive_on(K, reach * K, Curve(f));
    return stays_positive.holds() ? positive_on(0, K, Curve(rise), allow_zero) : stays_positive;
  };
  return {positive_on(0, reach * K, one_crossing), rises_from_zero(p, true), rises_from_zero(q, false)};
}

Lyapunov lyapunov_function(const Setting& setting, double u, double v) {
  const Curve p(setting.functions.at("p")), q(setting.functions.at("q"));
  const double weight = q(u) / (setting["beta"] * v);
  return {[=, at_equilibrium = q(u)](std::span<const double> w) {
            const auto integrand = [&](double logarithm) {
              const double s = std::exp(logarithm);
              return s * (1 - at_equilibrium / q(s)) / p(s);
            };
            return boost::math::quadrature::gauss<double, 30>::integrate(integrand, std::log(u), std::log(w[0])) +
                   weight * volterra(w[1], v);
          },
          false};
}

Theory theory(const Setting& setting) {
  const double delta = setting["delta"];
  Theory result;
  const auto add = [&](const Statement& statement, const Test& test) {
    result.criteria.push_back(judge(setting, statement, test));
  };
  const auto assumption = [&](const char* name, const char* source, const std::string& meaning, const Test& test) {
    add({name, source, Claim::none, meaning, "the theorems that assume it say nothing here", true}, test);
  };
  const double K = carrying_capacity(Curve(setting.functions.at("g")));
  const auto [a1, a2, a3] = shape_assumptions(setting, K);
  assumption("g(0) > 0, and g changes sign once", "Ho-Huang (A1)",
             fmt::format("the carrying capacity is K = {:.10g}", K), a1);
  assumption("p(0) = 0 and p' >= 0", "Ho-Huang (A2)", "predators eat more where there is more prey", a2);
  assumption("q(0) = 0 and q' > 0", "Ho-Huang (A3)", "the predator's capacity rises with the prey", a3);
  assumption("one coexistence equilibrium", "Ho-Huang (A4)", "the isoclines cross once",
             has_unique_equilibrium(setting));

  const Test shapes = both(a1, both(a2, a3)), all = both(shapes, has_unique_equilibrium(setting));
  const double ceiling = delta * Curve(setting.functions.at("q"))(K) / setting["beta"];
  add({"solutions are bounded", "Ho-Huang Lemma 2.1", Claim::none,
       fmt::format("in the long run u <= {:.10g} and v <= {:.10g}", K, ceiling), ""},
      given(shapes, "(A1)-(A3)", shapes));
  if (shapes.holds()) result.bounds = {{"prey", {1, 0}, K}, {"predator", {0, 1}, ceiling}};

  Test local = given(all, "(A1)-(A4)", all), dulac = local, comparison = local, falling = local;
  if (all.holds()) {
    const Isocline h(setting.functions.at("g"), setting.functions.at("p"));
    const double u = setting.unique()->state[0], v = setting.unique()->state[1];
    const Interval rise = h.rise_times_p(u) / Curve(setting.functions.at("p"))(Interval(u));
    local = positive(-rise.middle(), rise.width() + formula_rounding * v / u);
    dulac = positive_on(0, K, [&](const Interval& s) { return Interval(delta) - h.rise_times_p(s); });
    comparison = positive_on(0, K, [&](const Interval& s) { return h.crossing(s, u, v); });
    falling = positive_on(0, K, [&](const Interval& s) { return Interval(0) - h.rise(s); });
    if (comparison.holds()) result.lyapunov = lyapunov_function(setting, u, v);
  }
  const std::string attracts = "every positive solution tends to the equilibrium";
  add({"h'(u*) <= 0", "Ho-Huang (A5)", Claim::stable, "the equilibrium is locally stable", ""}, local);
  add({"h' p < delta on (0, K)", "Ho-Huang Theorem 3.1", Claim::globally_stable, attracts, ""}, dulac);
  add({"(u - u*)(h - v*) < 0 on (0, K)", "Ho-Huang Theorem 3.5", Claim::globally_stable,
       "the Lyapunov function falls, and " + attracts, ""},
      comparison);
  add({"h' < 0 on (0, K)", "Ho-Huang Theorem 3.8", Claim::globally_stable, attracts, ""}, falling);
  return result;
}

}  // namespace

Model self_limiting() {
  Model model;
  model.name = "self-limiting";
  model.summary = "a predator that limits itself, with your own growth g, response p and capacity q";
  model.source = "Ho-Huang (2.1)";
  model.aliases = {"ho-huang"};
  model.functions = {{"g", "1 - prey"}, {"p", "2*prey/(1.5 + prey)"}, {"q", "prey"}};
  model.scaled.parameters = {{"delta", "predator growth rate", 0.5, Parameter::Range::positive},
                             {"beta", "competition among predators", 1, Parameter::Range::positive}};
  // Without prey the death rate v/q is infinite. The cap keeps it finite, and acts only where v > 1e12 q.
  model.scaled.reactions = {"u*g - v*p", "v*(delta - beta*min(ratio(v, q), 1e12))"};
  model.singularity = "the predator's rate divides by q(u), and q(0) = 0";
  model.theory = theory;
  return model;
}

}  // namespace ecotone
