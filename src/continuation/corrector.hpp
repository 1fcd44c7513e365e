#pragma once

#include "continuation/stability.hpp"

namespace ecotone {

/// A solution of the steady equations.
struct CurvePoint : Heading {
  Metric metric;
  std::shared_ptr<const Slice> slice;
  bool travels = false;  ///< whether it is steady only to an observer who moves with it
  Eigenspaces spectrum;  ///< empty until `add_spectrum`

  void add_spectrum(const SteadyEquations& equations, const SpectrumRequest& request) {
    spectrum = eigenspaces_at(equations, *slice, state, request);
  }
};

/// Newton's method for a branch's points. The tangent that it finds leans towards `direction`. All members are
/// collective.
class Corrector {
 public:
  explicit Corrector(const SteadyEquations& equations) : equations_(equations) {}

  /// In the plane through the guess that is normal to the direction, as Keller's pseudo-arclength method has it.
  std::optional<CurvePoint> across(const State& guess, const State& direction, const Metric& metric);
  /// Either of the two. Each new value of the key means a new grid and operators, so it is held where the branch is not
  /// steep.
  std::optional<CurvePoint> near(const State& guess, const State& direction, const Metric& metric);
  /// At exactly the guess's value of the key.
  std::optional<CurvePoint> at_value(const State& guess, const State& direction, const Metric& metric);

  [[nodiscard]] const SteadyEquations& equations() const { return equations_; }
  /// Why the last one that failed did so.
  [[nodiscard]] const std::string& failure() const { return failure_; }

 private:
  std::optional<CurvePoint> solve(const State& guess, const State& direction, const Metric& metric, bool holds_value);

  const SteadyEquations& equations_;
  std::string failure_;
};

}  // namespace ecotone
