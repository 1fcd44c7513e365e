// Polynomials in the exact Jacobian of the fluxes.
#include <algorithm>

#include "space/runs.hpp"
#include "system/fused_movement.hpp"
#include "system/movement_terms.hpp"

namespace ecotone {
namespace {

/// result += scale (slopes applied to values), on one run.
template <int dimension>
ECOTONE_VECTORISED void add_product(const FluxSlopes& slopes, const Cell& strides, const Run& run, double scale,
                                    const double* q, double* result) {
  const Index sy = strides[1], sz = strides[2];
  const double* centre = slopes.centre.data();
  std::array<const double*, 6> f{};
  for (int face = 0; face < 2 * dimension; ++face) f[face] = slopes.faces[face].data();
#pragma omp simd
  for (Index i = run.start; i < run.start + run.length; ++i) {
    double sum = centre[i] * q[i] + (f[0][i] * q[i - 1] + f[1][i] * q[i + 1]);
    if constexpr (dimension > 1) sum += f[2][i] * q[i - sy] + f[3][i] * q[i + sy];
    if constexpr (dimension > 2) sum += f[4][i] * q[i - sz] + f[5][i] * q[i + sz];
    result[i] += scale * sum;
  }
}

/// older = shift newer + gain r - kept older.
ECOTONE_VECTORISED void begin_pass(const Run& run, double shift, const double* newer, double gain, const double* r,
                                   bool keeps_older, double* older) {
#pragma omp simd
  for (Index i = run.start; i < run.start + run.length; ++i)
    older[i] = shift * newer[i] + (gain * r[i] - (keeps_older ? older[i] : 0));
}

class WithJacobian : public FusedMovement {
 public:
  WithJacobian(Problem& problem, std::vector<int> movers)
      : FusedMovement(problem, std::move(movers)),
        slopes_(members_.size()),
        newer_(problem.species()),
        older_(problem.species()) {
    for (const int s : members_in(inputs_)) newer_[s] = problem.partition().make_padded();
    for (const int s : members_) {
      older_[s] = problem.partition().make_padded();
      columns_.push_back(members_in(problem.flux(s)->inputs()));
      moving_ |= variable::only(s);
    }
    // In a gap the slopes and the residual are zero.
    problem.habitat().for_each_cell(
        [&](const Cell& cell, Index) { append_bridging(runs_, problem.partition().offset(cell)); });
  }

  void correct(const Recurrence& polynomial, double weight, Arrays residuals, std::span<double*> corrections) override {
    const std::vector<Span>& spans = problem_.habitat().spans();
    // The others' arrays hold anything at all beyond the habitat, so they are copied.
    for (const int s : members_in(inputs_ & ~moving_)) {
      for (const Span& span : spans) std::copy_n(corrections[s] + span.padded, span.length, &newer_[s][span.padded]);
    }
    exchange(inputs_ & ~moving_);
    for (const Run& run : runs_) {
      for (std::size_t k = 0; k < members_.size(); ++k) {
        const int s = members_[k];
        add_products(k, ~moving_, run, weight, residuals[s]);
        begin_pass(run, 0, residuals[s], polynomial.gains[0], residuals[s], false, newer_[s].data());
      }
    }
    for (std::size_t pass = 1; pass < polynomial.gains.size(); ++pass) {
      exchange(moving_);
      for (const Run& run : runs_) {
        for (std::size_t k = 0; k < members_.size(); ++k) {
          const int s = members_[k];
          begin_pass(run, polynomial.shift, newer_[s].data(), polynomial.gains[pass], residuals[s], pass > 1,
                     older_[s].data());
          add_products(k, moving_, run, polynomial.scale, older_[s].data());
        }
      }
      for (const int s : members_) std::swap(newer_[s], older_[s]);
    }
    for (const int s : members_) corrections[s] = newer_[s].data();
  }

 private:
  double linearise(const Flux::State& state, std::span<const Range> /*ranges*/, double /*weight*/) override {
    bool has_changed = false;
    const int n = problem_.species();
    std::vector<const double*> centres(static_cast<std::size_t>(n) * n);
    for (std::size_t k = 0; k < members_.size(); ++k) {
      const Flux& flux = *problem_.flux(members_[k]);
      if (slopes_[k].empty() || !flux.has_fixed_slopes()) {
        flux.linearise(state, flux.inputs(), slopes_[k]);
        has_changed = true;
      }
      for (std::size_t j = 0; j < slopes_[k].size(); ++j)
        centres[members_[k] * n + columns_[k][j]] = slopes_[k][j].centre.data();
    }
    const auto centre = [&](int i, int j) { return centres[i * n + j]; };
    if (has_changed) radius_ = coupled_radius(n, centre, 0, std::ssize(newer_[members_[0]]));
    return radius_;
  }

  void exchange(VariableSet species) {
    const Partition& partition = problem_.partition();
    for (int s = 0; s < problem_.species(); ++s) {
      if ((species & variable::only(s)) != 0) partition.exchange({newer_[s].data()}, 1, partition.periodic());
    }
  }

  void add_products(std::size_t mover, VariableSet of, const Run& run, double scale, double* result) const {
    static constexpr std::array kernels{add_product<1>, add_product<2>, add_product<3>};
    for (std::size_t j = 0; j < columns_[mover].size(); ++j) {
      const int column = columns_[mover][j];
      if ((of & variable::only(column)) == 0) continue;
      kernels[problem_.grid().dimension - 1](slopes_[mover][j], problem_.partition().strides(), run, scale,
                                             newer_[column].data(), result);
    }
  }

  std::vector<std::vector<FluxSlopes>> slopes_;
  std::vector<std::vector<int>> columns_;
  std::vector<Array> newer_, older_;
  std::vector<Run> runs_;
  VariableSet moving_ = 0;
  double radius_ = 0;
};

}  // namespace

std::unique_ptr<FusedMovement> fuse_with_jacobian(Problem& problem, std::vector<int> movers) {
  return std::make_unique<WithJacobian>(problem, std::move(movers));
}

}  // namespace ecotone
