// Movers whose own diffusivities are constant take the kernel of plain diffusion.
#include <algorithm>

#include "system/fused_movement.hpp"

namespace ecotone {
namespace {

ECOTONE_VECTORISED void add_products(const double* factors, const double* values, Index length, double* sums) {
#pragma omp simd
  for (Index i = 0; i < length; ++i) sums[i] += factors[i] * values[i];
}

class WithConstantDiffusion : public FusedMovement {
 public:
  /// A mover's entry of the movement matrix for a species that it follows.
  struct Pull {
    int mover, leader;
    Array values;
  };

  WithConstantDiffusion(Problem& problem, const std::vector<int>& movers) : FusedMovement(problem, movers) {
    const int n = problem.species();
    const Reactions& formulas = problem.reactions_and_movement();
    Expressions entries;
    for (const int s : members_) {
      diffusivities_.push_back(formulas.rates()[(1 + s) * n + s].value());
      work_.push_back({problem.partition().make_padded(), problem.partition().make_padded()});
      for (int leader = 0; leader < n; ++leader) {
        const Expression& entry = formulas.rates()[(1 + s) * n + leader];
        if (leader == s || entry.equals(0)) continue;
        entries.push_back(entry);
        pulls_.push_back({s, leader, problem.partition().make_padded()});
      }
    }
    program_ = formulas.compile(entries);
  }

  void correct(const Recurrence& polynomial, double weight, Arrays residuals, std::span<double*> corrections) override {
    for (std::size_t k = 0; k < members_.size(); ++k) {
      const int s = members_[k];
      auto& [followed, spare] = work_[k];
      std::ranges::fill(followed, 0);
      for (const Pull& pull : pulls_) {
        for (const Span& span : pull.mover == s ? std::span(problem_.habitat().spans()) : std::span<Span>()) {
          add_products(&pull.values[span.padded], corrections[pull.leader] + span.padded, span.length,
                       &followed[span.padded]);
        }
      }
      Recurrence own = polynomial;
      own.scale *= diffusivities_[k];
      corrections[s] =
          run_recurrence(problem_.geometry(s).stencil(), own, weight, residuals[s], followed.data(), spare.data(), {});
    }
  }

 private:
  double linearise(const Flux::State& state, std::span<const Range> /*ranges*/, double /*weight*/) override {
    Reactions& formulas = problem_.reactions_and_movement();
    formulas.set_time(state.time);
    for (const Span& span : pulls_.empty() ? std::span<Span>() : std::span(problem_.habitat().spans())) {
      formulas.evaluate(program_, span, rows_at(state, span), [&](Index start, Index length) {
        for (std::size_t k = 0; k < pulls_.size(); ++k)
          std::copy_n(program_.output(k), length, &pulls_[k].values[span.padded + start]);
      });
    }
    double radius = 0;
    for (std::size_t k = 0; k < members_.size(); ++k)
      radius = std::max(radius, diffusivities_[k] * problem_.radius(members_[k]));
    return radius;
  }

  std::vector<double> diffusivities_;
  std::vector<std::array<Array, 2>> work_;
  std::vector<Pull> pulls_;
  RowProgram program_;
};

}  // namespace

std::unique_ptr<FusedMovement> fuse_with_constant_diffusion(Problem& problem, const std::vector<int>& movers) {
  const int n = problem.species();
  for (const int s : movers) {
    for (const int other : movers) {
      const Expression& entry = problem.reactions_and_movement().rates()[(1 + s) * n + other];
      if (!entry.is_constant() || (other != s && entry.value() != 0)) return nullptr;
    }
  }
  return std::make_unique<WithConstantDiffusion>(problem, movers);
}

}  // namespace ecotone
