#include "solvers/cooperative.hpp"

#include "solvers/eigensolver.hpp"
#include "solvers/perron.hpp"
#include "solvers/principal.hpp"
#include "solvers/rightmost.hpp"
#include "solvers/scalar_solvers.hpp"

namespace ecotone {
namespace {

/// Relative to the blocks' entries, and below the error of the eigensolver.
constexpr double tolerance = 1e-11;

/// An immobile second member is q = J21 v/(sigma - J22), so sigma = sigma1(J11 + J12 J21/(sigma - J22)). The right
/// side falls as sigma rises, and each value of it is a problem for one species, which multigrid solves at any size.
double rate_with_immobile_partner(const PrincipalSolver& solver, const Region& region, const Fields& blocks,
                                  std::vector<double>& function) {
  std::vector<double> weight(region.size);
  std::optional<Guess> guess;
  const double size = region.largest_magnitude(blocks.all());
  const auto excess = [&](double sigma) {
    for (Index i = 0; i < region.size; ++i)
      weight[i] = blocks[0][i] + blocks[1][i] * blocks[2][i] / (sigma - blocks[3][i]);
    Eigenpairs pairs = solver.largest(weight, 1, guess);
    function = pairs.functions[0];
    guess = Guess{pairs.values[0], std::move(pairs.functions[0])};
    return pairs.values[0] - sigma;
  };
  // No eigenvalue exceeds the largest row sum, and none lies below the immobile member's own rate.
  const double pole = region.max(blocks[3]);
  double high = std::max(pole, 0.0) + 2 * size, at_high = excess(high), low = high, at_low = at_high;
  while (at_low < 0 && low - pole > tolerance * size) {
    std::tie(high, at_high) = std::pair(low, at_low);
    low = std::max(high + at_high, pole + (high - pole) / 10);  // the first is a lower bound, as the right side falls
    at_low = excess(low);
  }
  if (at_low <= 0) return low;
  const auto shifted = [&](double distance) { return excess(pole + distance); };
  const auto [from, to] = narrow_bracket(shifted, low - pole, high - pole, at_low, at_high, tolerance);
  return pole + (from + to) / 2;
}

}  // namespace

double principal_rate(const System& system, const Jacobian& jacobian, std::vector<double>& function,
                      const std::optional<Guess>& guess) {
  const Region& region = system.region();
  const Fields& blocks = jacobian.blocks;
  if (system.has_movement()) {
    auto pairs = perron_pairs(system, jacobian, 1, guess ? std::optional(guess->value) : std::nullopt);
    if (!pairs) return rightmost_eigenvalues(system, jacobian, 1, &function).at(0).real();
    function = std::move(pairs->functions[0]);
    return pairs->values[0];
  }
  const auto diffusion = [&](int member) -> const Diffusion& {
    return system.problem().diffusion(system.members()[member]);
  };
  if (system.member_count() == 1) {
    Eigenpairs pairs = PrincipalSolver(region, diffusion(0)).largest(blocks[0], 1, guess);
    function = std::move(pairs.functions[0]);
    return pairs.values[0];
  }
  if (system.member_count() == 2 && diffusion(1).is_immobile() && prefers_multigrid(region))
    return rate_with_immobile_partner(PrincipalSolver(region, diffusion(0)), region, blocks, function);
  return rightmost_eigenvalues(system, jacobian, 1, &function).at(0).real();
}

}  // namespace ecotone
