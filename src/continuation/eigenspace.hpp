#pragma once

#include "continuation/state.hpp"

namespace ecotone {

/// An eigenvalue of a steady state, or a pair by its upper one, with what tells it from the others along a branch.
struct Eigenspace {
  std::complex<double> value;
  int multiplicity = 1;
  std::optional<std::size_t> invader{};  ///< the absent population whose growth rate it is

  /// For a state of one cell: the half-waves of each of the box's ripples that share the eigenvalue,
  std::vector<Cell> ripples{};
  int rank = 0;  ///< and its place among their eigenvalues, from the right

  struct Vectors {
    std::vector<State> basis;  ///< orthonormal; of a pair, for the real and imaginary parts
    State real, imaginary;     ///< of one eigenvector, if it is a pair
  };
  std::shared_ptr<const Vectors> vectors{};  ///< on a grid

  [[nodiscard]] bool is_pair() const { return value.imag() != 0; }
  [[nodiscard]] int dimension() const { return multiplicity * (is_pair() ? 2 : 1); }
};

}  // namespace ecotone
