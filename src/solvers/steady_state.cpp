#include "solvers/steady_state.hpp"

#include <petscsnes.h>

#include "petsc/guarded.hpp"
#include "petsc/solvers.hpp"
#include "petsc/versions.hpp"
#include "solvers/eigensolver.hpp"
#include "solvers/local_spectra.hpp"

namespace ecotone {
namespace {

using petsc::check;

// Steps are in units of the reactions' fastest time scale, and changes are relative to a member's largest density.
constexpr double newton_step = 1e13;  ///< so long that 1/step is lost in rounding
constexpr std::array first_steps{newton_step, 1e4, 30.0, 0.3};
constexpr double shortest_step = 1e-6;
/// Steps are sized to make this change. A step in time that makes twice as much could pass over a steady state.
constexpr double target_change = 0.3, largest_change_in_time = 0.6;
/// A change this large comes from a matrix that is singular but for rounding.
constexpr double wild_change = 1e6;
/// Convergence is a change below this, in a step so long that the change is the error.
constexpr double tolerance = 1e-9, long_step = 1e3;
/// A residual within this many roundings, whose changes no longer shrink by this factor, is as small as it can get.
constexpr double rounding_floor = 30 * 4e-16, stalled_ratio = 0.8;
/// Relative to the start: a member has gone below the first, and is unbounded above the second.
constexpr double extinct_share = 1e-12, unbounded_factor = 1e15;
/// A density falls by at most the first factor in an iteration, which keeps it positive, and rises by the second.
constexpr double largest_fall = 0.1, largest_rise = 3;
/// Below this share of the start, growth per head is rounding noise.
constexpr double negligible_share = 1e-9;
/// A signed member may settle at zero, so its changes are measured against at least this share of its start.
constexpr double signed_floor = 1e-3;
/// Newton's method needs no more of multigrid than this.
constexpr double linear_tolerance = 1e-6;
constexpr PetscInt most_iterations = 300, most_linear_iterations = 150;
constexpr int most_linear_failures = 6;

double step_factor(double change) {
  constexpr double nearly_there = 0.01, cautious = 3, bold = 30;
  return std::clamp(target_change / change, 0.5, change < nearly_there ? bold : cautious);
}

/// SNES solves G = -F = 0 with the matrix 1/step - J, so that its updates are implicit Euler steps.
class PseudoTransient {
 public:
  PseudoTransient(const System& system, Fields& state, Approach approach)
      : system_(system), state_(state), approach_(approach), n_(system.member_count()), rates_(system.make_vector()) {
    for (const int s : system.members()) starting_sizes_.push_back(system.region().largest_magnitude(state[s]));
    rate_scale_ = local_spectra(system.jacobian_blocks(0, state), system.team()).radius;
    if (rate_scale_ == 0) rate_scale_ = shortest_step * system.transport_radius() + std::numeric_limits<double>::min();
    step_ = first_steps.at(static_cast<std::size_t>(approach));
  }

  SteadyReason solve() {
    if (!std::isfinite(rate_scale_)) return SteadyReason::singular;
    std::vector<double> values = system_.make_vector();
    system_.to_vector(state_, values);
    const petsc::Vector solution = petsc::wrap(system_.team().comm(), values, n_);
    const petsc::Matrix matrix = system_.linearisation().make_matrix();
    const auto snes = make_solver(matrix);
    SNESConvergedReason reason = SNES_DIVERGED_LINEAR_SOLVE;
    // A shorter step gives the matrix a larger diagonal.
    for (int attempt = 0; reason == SNES_DIVERGED_LINEAR_SOLVE && attempt < most_linear_failures; ++attempt) {
      if (attempt > 0) step_ = std::min(step_, long_step) / 10;
      check(SNESSolve(snes, nullptr, solution));
      check(SNESGetConvergedReason(snes, &reason));
    }
    system_.from_vector(values, state_);
    if (ending_) return *ending_;
    if (reason == SNES_DIVERGED_LINEAR_SOLVE) return SteadyReason::linear_solve_failed;
    return reason == SNES_DIVERGED_FNORM_NAN ? SteadyReason::singular : SteadyReason::no_convergence;
  }

 private:
  petsc::Handle<SNES, SNESDestroy> make_solver(Mat matrix) {
    petsc::Handle<SNES, SNESDestroy> snes;
    SNESLineSearch update = nullptr;
    KSP linear = nullptr;
    check(SNESCreate(system_.team().comm(), snes.put()));
    check(SNESSetOptionsPrefix(snes, "steady_"));
    check(SNESSetType(snes, SNESNEWTONLS));
    check(SNESSetTolerances(snes, 0, 0, 0, most_iterations, petsc::unchanged));
    check(SNESSetFunction(
        snes, nullptr,
        [](SNES, Vec x, Vec g, void* self) {
          return petsc::guarded<PseudoTransient>(self, [&](auto& one) { one.function(x, g); });
        },
        this));
    check(SNESSetJacobian(
        snes, matrix, matrix,
        [](SNES, Vec, Mat, Mat into, void* self) {
          return petsc::guarded<PseudoTransient>(self, [&](auto& one) { one.jacobian(into); });
        },
        this));
    check(SNESSetConvergenceTest(
        snes,
        [](SNES, PetscInt, PetscReal, PetscReal, PetscReal, SNESConvergedReason* reason, void* self) {
          return petsc::guarded<PseudoTransient>(self, [&](auto& one) { *reason = one.reason_for_snes(); });
        },
        this, nullptr));
    check(SNESGetLineSearch(snes, &update));
    check(SNESLineSearchSetType(update, SNESLINESEARCHNONE));
    check(SNESLineSearchSetPostCheck(
        update,
        [](SNESLineSearch, Vec, Vec direction, Vec next, PetscBool*, PetscBool* changed_next, void* self) {
          *changed_next = PETSC_TRUE;
          return petsc::guarded<PseudoTransient>(self, [&](auto& one) { one.advance(direction, next); });
        },
        this));
    check(SNESGetKSP(snes, &linear));
    choose_linear_solver(linear);
    check(SNESSetFromOptions(snes));
    return snes;
  }

  void choose_linear_solver(KSP linear) const {
    const Region& region = system_.region();
    if (n_ > 1 || !prefers_multigrid(region)) {
      return petsc::use_direct_solver(linear, n_ == 1 ? petsc::Structure::dominant_diagonal : petsc::Structure::general,
                                      region.total * n_);
    }
    PC preconditioner = nullptr;
    check(KSPSetTolerances(linear, linear_tolerance, 0, petsc::unchanged, most_linear_iterations));
    check(KSPGetPC(linear, &preconditioner));
    petsc::use_multigrid(preconditioner, system_.problem().grid().dimension);
  }

  [[nodiscard]] SNESConvergedReason reason_for_snes() const {
    if (!ending_) return SNES_CONVERGED_ITERATING;
    return ending_ == SteadyReason::converged ? SNES_CONVERGED_SNORM_RELATIVE : SNES_DIVERGED_DTOL;
  }

  void function(Vec x, Vec g) {
    system_.from_vector(petsc::Entries<const double>(x), state_);
    system_.residual(0, state_, rates_);
    const petsc::Entries<double> entries(g);
    std::ranges::transform(rates_, entries.begin(), std::negate<>());
  }

  void jacobian(Mat matrix) const {
    Fields blocks = system_.jacobian_blocks(0, state_);
    for (int k = 0; k < n_; ++k) {
      const auto w = state_[system_.members()[k]], own = blocks[k * n_ + k];
      for (Index i = 0; i < state_.cells() && !system_.is_signed(k); ++i) {
        const double rate = rates_[i * n_ + k];
        if (rate > 0 && w[i] > negligible_share * starting_sizes_[k])
          own[i] -= std::min(rate / w[i], std::max(own[i], 0.0) + (n_ > 1 ? rate_scale_ : 0));
      }
    }
    system_.linearisation().assemble_shifted(matrix, rate_scale_ / step_, blocks);
  }

  /// Each member's largest density, and the largest relative rate and change of any.
  struct Sizes {
    std::vector<double> densities;
    double rate = 0, change = 0;
  };

  [[nodiscard]] Sizes measure(std::span<const double> direction) const {
    const auto n = static_cast<std::size_t>(n_);
    std::vector<double> largest(3 * n);
    const auto include = [](double& size, double value) {
      size = std::max(size, std::isnan(value) ? HUGE_VAL : std::abs(value));
    };
    for (std::size_t i = 0; i < direction.size(); ++i) {
      include(largest[i % n], state_[system_.members()[i % n]][i / n]);
      include(largest[n + i % n], rates_[i]);
      include(largest[2 * n + i % n], direction[i]);
    }
    system_.team().reduce(largest, MPI_MAX);
    Sizes sizes;
    for (int k = 0; k < n_; ++k) {
      const double floor = signed_floor * starting_sizes_[k] + std::numeric_limits<double>::min();
      const double size = sizes.densities.emplace_back(std::max(largest[k], system_.is_signed(k) ? floor : 0));
      sizes.rate = std::max(sizes.rate, largest[n + k] / size);
      sizes.change = std::max(sizes.change, largest[2 * n + k] / size);
    }
    return sizes;
  }

  /// Whether the step is taken. Sets the next one, and the ending if there is one.
  bool control(const Sizes& sizes) {
    for (int k = 0; k < n_; ++k) {
      if (sizes.densities[k] <= extinct_share * starting_sizes_[k]) ending_ = SteadyReason::died_out;
      if (sizes.densities[k] > unbounded_factor * (starting_sizes_[k] + 1)) ending_ = SteadyReason::unbounded;
    }
    if (ending_) return false;
    if (sizes.change > (approach_ == Approach::in_time ? largest_change_in_time : wild_change) &&
        step_ > shortest_step) {
      step_ /= 10;
      return false;
    }
    const bool is_rounding = sizes.rate < rounding_floor * (system_.transport_radius() + rate_scale_);
    if (is_rounding && sizes.change > stalled_ratio * last_change_) {
      // Changes that stay a large share of the state are those of a slide to zero, at a threshold.
      ending_ = sizes.change < target_change ? SteadyReason::converged : SteadyReason::died_out;
      return false;
    }
    if (sizes.change < tolerance && step_ > long_step) ending_ = SteadyReason::converged;
    step_ = std::min(newton_step, step_ * (approach_ == Approach::newton ? 10 : step_factor(sizes.change)));
    last_change_ = sizes.change;
    return true;
  }

  void advance(Vec direction, Vec result) {
    const petsc::Entries<const double> downhill(direction);
    const petsc::Entries<double> next(result);
    const Sizes sizes = measure(downhill);
    system_.to_vector(state_, next);
    if (!control(sizes)) return;
    for (int k = 0; k < n_; ++k) {
      const bool is_signed = system_.is_signed(k);
      for (std::size_t i = k; i < next.size(); i += n_) {
        const double w = next[i], wanted = w - downhill[i];
        next[i] = is_signed ? wanted : std::clamp(wanted, largest_fall * w, w + largest_rise * sizes.densities[k]);
      }
    }
  }

  const System& system_;
  Fields& state_;
  Approach approach_;
  int n_;
  std::vector<double> rates_, starting_sizes_;
  double rate_scale_, step_, last_change_ = 1;
  std::optional<SteadyReason> ending_;
};

}  // namespace

const char* describe(SteadyReason reason) {
  switch (reason) {
    case SteadyReason::converged: return "it converged";
    case SteadyReason::died_out: return "a species died out";
    case SteadyReason::unbounded: return "a density grew without bound";
    case SteadyReason::singular: return "a rate is not finite";
    case SteadyReason::linear_solve_failed: return "a linear solve did not converge";
    case SteadyReason::no_convergence: break;
  }
  return "Newton's method did not converge";
}

SteadyReason find_steady_state(const System& system, Fields& state, Approach approach) {
  return PseudoTransient(system, state, approach).solve();
}

}  // namespace ecotone
