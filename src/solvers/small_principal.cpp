#include "solvers/small_principal.hpp"

#include <Eigen/SparseCholesky>
#include <cmath>

namespace ecotone {
namespace {

using Matrix = Eigen::SparseMatrix<double>;

constexpr Index most_small_cells = 6000;
/// A new shift costs several solves, so it is taken only when one leaves more than this share of the residual.
constexpr double slow_ratio = 0.25;
constexpr int most_solves = 200, most_halvings = 60;

/// The lower triangle of -M^(1/2) (L + m) M^(-1/2).
Matrix negated_operator(const Region& region, const Diffusion& diffusion, std::span<const double> weight,
                        const Eigen::VectorXd& root_masses) {
  const Partition& partition = region.habitat->partition();
  std::vector<Eigen::Triplet<double>> entries;
  region.for_each([&](const Cell& cell, Index row, Index) {
    const Balance balance = diffusion.balance(cell);
    double drain = balance.loss;
    for (int face = 0; face < 2 * partition.grid().dimension; ++face) {
      const double link = balance.links[face];
      if (link == 0) continue;
      drain += link;
      const auto column = static_cast<Index>((*region.numbers)[partition.offset(across(cell, face))]);
      if (column <= row) entries.emplace_back(row, column, -link / (root_masses[row] * root_masses[column]));
    }
    entries.emplace_back(row, row, drain / balance.mass - weight[row]);
  });
  Matrix matrix(region.size, region.size);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

}  // namespace

bool is_small_patch(const Region& region) {
  return region.team().size() == 1 && region.habitat->is_shaped() &&
         region.habitat->partition().grid().dimension == 2 && region.total <= most_small_cells;
}

std::optional<SmallEigenpair> small_principal(const Region& region, const Diffusion& diffusion,
                                              std::span<const double> weight, std::span<const double> start,
                                              double ceiling, double tolerance, double relative_tolerance) {
  Eigen::VectorXd root_masses(region.size), vector(region.size);
  region.for_each([&](const Cell& cell, Index position, Index) {
    root_masses[position] = std::sqrt(diffusion.mass(cell));
    vector[position] = root_masses[position] * start[position];
  });
  const Matrix matrix = negated_operator(region, diffusion, weight, root_masses);
  Eigen::SimplicialLDLT<Matrix> factors;
  factors.analyzePattern(matrix);
  const auto lies_above = [&](double shift) {
    factors.setShift(shift).factorize(matrix);
    return factors.info() == Eigen::Success && factors.vectorD().minCoeff() > 0;
  };

  double shift = ceiling, last_residual = 0;
  for (int solves = 0; solves < most_solves; ++solves) {
    vector.normalize();
    const Eigen::VectorXd product = -(matrix.selfadjointView<Eigen::Lower>() * vector);
    const double quotient = vector.dot(product), residual = (product - quotient * vector).norm();
    if (residual <= tolerance + relative_tolerance * (ceiling - quotient)) {
      vector = vector.cwiseAbs().cwiseQuotient(root_masses);
      return SmallEigenpair{{vector.begin(), vector.end()}, residual};
    }
    if (residual > slow_ratio * last_residual) {  // some eigenvalue lies within the residual of the quotient
      double closer = std::min(quotient + residual, shift);
      for (int halvings = 0; !lies_above(closer); ++halvings) {
        if (halvings == most_halvings) return {};
        closer = (closer + shift) / 2;
      }
      shift = closer;
    }
    last_residual = residual;
    vector = factors.solve(vector).eval();
  }
  return {};
}

}  // namespace ecotone
