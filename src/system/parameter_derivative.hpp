#pragma once

#include "system/system.hpp"

namespace ecotone {

/// dF/dp for a system, where p is the number under any key of its experiment. For a formula or a raster, p is a
/// number added to it. All members are collective, and the system must outlive this.
///
/// Where p enters the reactions alone, the derivative is exact. Where it moves the grid, a rim, a jump or the
/// transport, it is a central difference of the residual, with each cell keeping its value as the grid stretches.
class ParameterDerivative {
 public:
  ParameterDerivative(const System& system, const Document& document, const Words& key);
  ParameterDerivative(const ParameterDerivative&) = delete;
  ParameterDerivative& operator=(const ParameterDerivative&) = delete;
  ~ParameterDerivative();

  [[nodiscard]] bool is_exact() const { return derivatives_.has_value(); }
  /// A vector, like `System::residual`.
  [[nodiscard]] std::vector<double> at(double time, const Fields& state);

 private:
  class Neighbour;

  const System& system_;
  std::optional<Reactions> derivatives_;
  RowProgram program_;
  std::unique_ptr<Neighbour> below_, above_;
};

}  // namespace ecotone
