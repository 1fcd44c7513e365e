#pragma once

#include <functional>

#include "petsc/collective.hpp"
#include "system/variation.hpp"

namespace ecotone {

/// Derivatives by solving again, for the keys whose formulas do not tell their effect. All members are collective.
class Differences {
 public:
  /// The same rates of a changed experiment, in the same order. One that it lacks is NaN.
  using Solver = std::function<std::vector<Estimate>(const Specification&)>;

  Differences(const Team& team, Document document, const Specification& specification, Purpose purpose);

  /// Fills in those derivatives of `rates` that are NaN, as far as it can, and returns a note on each key that it
  /// tried.
  [[nodiscard]] Words complete(const std::vector<Variation>& variations, const std::vector<Estimate>& rates,
                               const std::vector<Sensitivity*>& sensitivities, const Solver& solve) const;

 private:
  struct Sample {
    double offset;
    std::vector<Estimate> rates;
  };
  /// One on either side, or two on one side at the end of the key's range. Fewer if it cannot vary.
  [[nodiscard]] std::vector<Sample> samples(const Variation& variation, double step, const Solver& solve) const;

  Team team_;
  Document document_;
  Purpose purpose_;
};

}  // namespace ecotone
