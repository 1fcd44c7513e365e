#pragma once

#include "system/linearisation.hpp"

namespace ecotone {

/// Eigenvalues of div(d grad psi) + m psi = sigma psi on one region of one grid, the largest first.
struct Eigenpairs {
  std::vector<double> values;
  std::vector<std::vector<double>> functions;  ///< packed, with largest value 1
  std::string reason;                          ///< the eigensolver's, for stopping
  double residual = 0;                         ///< of the first, relative to the size of m and of the spectrum's top
};

/// What a coarser grid found.
struct Guess {
  double value = 0;
  std::vector<double> function;
};

/// All members are collective.
class PrincipalSolver {
 public:
  PrincipalSolver(const Region& region, const Diffusion& diffusion);

  /// Fails unless the first eigenfunction has one sign and a small residual.
  [[nodiscard]] Eigenpairs largest(std::span<const double> weight, int count = 1,
                                   const std::optional<Guess>& guess = {}) const;
  /// The eigenvalues mu of minus the diffusion that lie nearest a target.
  [[nodiscard]] std::vector<double> modes_near(double target, int count) const;
  /// The least lambda >= 0 for which the weight lambda m has principal eigenvalue zero. None if m <= 0. A guess
  /// needs no value.
  [[nodiscard]] std::optional<Guess> critical_multiple(std::span<const double> weight,
                                                       std::optional<Guess> guess) const;

 private:
  struct Integrals {
    double gradient, weighted, square;
    [[nodiscard]] double quotient() const { return (weighted - gradient) / square; }
  };

  [[nodiscard]] const Linearisation& symmetric_operator() const;
  [[nodiscard]] double ceiling_above(double top) const;
  [[nodiscard]] double spectral_scale(std::span<const double> weight, double value) const;
  [[nodiscard]] std::optional<Eigenpairs> solve_small(std::span<const double> weight, const Guess* guess) const;
  [[nodiscard]] Integrals integrals(std::span<const double> function, std::span<const double> weight) const;
  [[nodiscard]] Eigenpairs solve(std::span<const double> weight, int count, const Guess* guess) const;
  [[nodiscard]] double residual(std::span<const double> function, std::span<const double> weight, double value) const;

  const Region& region_;
  const Diffusion& diffusion_;
  mutable std::optional<Linearisation> operator_;
  std::vector<double> root_masses_;
  double radius_, lowest_scale_;  ///< about the largest and the least non-zero eigenvalue of diffusion, in size
  bool is_closed_ = true;
};

}  // namespace ecotone
