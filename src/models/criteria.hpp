#pragma once

#include "formula/interval.hpp"
#include "models/model.hpp"

namespace ecotone {

using Claim = Criterion::Claim;

/// The relative rounding error allowed for in a paper's formula of a few dozen operations.
inline constexpr double formula_rounding = 1e-13;

/// How a condition came out.
struct Test {
  Criterion::Status status = Criterion::Status::not_applicable;
  std::optional<double> margin;
  std::string reason;

  [[nodiscard]] bool holds() const { return status == Criterion::Status::holds; }
};

Test not_applicable(std::string reason);
Test positive(double margin, double error);

/// larger > smaller, undecided within rounding.
Test exceeds(double larger, double smaller);

Test both(const Test& first, const Test& second);

/// `test`, but only where the theorem's hypothesis holds.
Test given(const Test& hypothesis, const std::string& name, const Test& test);

/// Whether the reactions have exactly one coexistence equilibrium.
Test has_unique_equilibrium(const Setting& setting);

using Enclosure = std::function<Interval(std::span<const Interval>)>;

/// Shows by interval branch and bound that a function is positive on a box, or finds a point where it is not.
/// The margin is the least value met.
Test prove_positive(const Enclosure& function, const std::vector<Interval>& box, bool allow_zero = false);

struct Statement {
  std::string name, source;
  Claim claim = Claim::none;
  std::string if_holds;
  std::string if_fails;  ///< empty for a condition that is only sufficient
  bool for_habitat = false;
};

/// Words the conclusion. A statement about the ODE alone is marked as such when there is a habitat.
Criterion judge(const Setting& setting, const Statement& statement, const Test& test);

/// w - w* - w* ln(w / w*), the building block of the Lyapunov functions.
double volterra(double density, double equilibrium);

}  // namespace ecotone
