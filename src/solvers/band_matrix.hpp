#pragma once

#include <span>
#include <vector>

namespace ecotone {

/// A square matrix with entries near its diagonal alone, and its LU factors with partial pivoting. Orbits need
/// thousands of these, with bands so narrow that a sparse package would spend its time on setting up.
class BandMatrix {
 public:
  /// Makes it zero, with room for entries up to `reach` columns from the diagonal.
  void reset(std::size_t order, std::size_t reach);
  double& operator()(std::size_t row, std::size_t column) { return entries_[start(row) + column]; }

  /// In place. False if the matrix is singular or not finite.
  [[nodiscard]] bool factorise();
  /// Overwrites a right-hand side with the solution.
  void solve(std::span<double> vector) const;

 private:
  /// Pivoting can double the reach above the diagonal.
  [[nodiscard]] std::size_t start(std::size_t row) const { return 3 * reach_ * row + reach_; }

  std::size_t order_ = 0, reach_ = 0;
  std::vector<double> entries_, multipliers_;
  std::vector<std::size_t> pivots_, ends_;  ///< for each row of U: which row it was, and where it ends
};

}  // namespace ecotone
