// The stabilised method as a PETSc TS type, and its control of step and order.
#include <petsc/private/tsimpl.h>

#include <utility>

#include "stepping/multistep.hpp"

namespace ecotone {
namespace {

using petsc::check;

class Stabilized : public Stepper {
 public:
  explicit Stabilized(Workspace& workspace)
      : workspace_(workspace),
        progress_(workspace.progress),
        multistep_(workspace),
        order_(stabilized_order(workspace.settings)) {
    while (std::ssize(workspace.history) < order_) workspace.history.push_back(workspace.problem.make_fields());
    if (progress_.levels != order_) progress_.begun = {};  // a restart has changed the tolerance
    progress_.levels = std::min<double>(progress_.levels, order_);
    MPI_Comm comm = workspace.problem.team().comm();
    solution_ = petsc::wrap(comm, workspace.history[0].all());
    check(TSRegister(stabilized_type, create));
    check(TSCreate(comm, ts_.put()));
    check(TSSetType(ts_, stabilized_type));
    check(TSSetApplicationContext(ts_, this));
    check(TSSetSolution(ts_, solution_));
    check(TSSetTolerances(ts_, 0, nullptr, workspace.settings.tolerance, nullptr));
    check(TSSetMaxTime(ts_, PETSC_MAX_REAL / 2));
    check(TSSetExactFinalTime(ts_, TS_EXACTFINALTIME_STEPOVER));
    check(TSSetFromOptions(ts_));
  }

  [[nodiscard]] TS ts() const override { return ts_; }
  [[nodiscard]] std::string name() const override { return stabilized_type; }

  [[nodiscard]] double longest_step() const override {
    if (workspace_.settings.step) return std::numeric_limits<double>::infinity();
    return std::min((has_thin_cells() ? 0.5 : most_damped()) * stable_step(), 0.25 / progress_.growth);
  }
  [[nodiscard]] Fields begun_fields() const override { return multistep_.begun_residuals(); }

  double take(double step) override {
    check(TSSetTimeStep(ts_, step));
    const PetscErrorCode code = TSStep(ts_);
    if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
    check(code);
    return taken_;
  }

 private:
  static PetscErrorCode create(TS ts) {
    ts->default_adapt_type = TSADAPTNONE;  // a multistep method limits the ratio of steps, so it controls them itself
    ts->ops->step = [](TS self) -> PetscErrorCode {
      auto& stepper = *static_cast<Stabilized*>(self->user);
      try {
        stepper.taken_ = stepper.workspace_.settings.step ? stepper.fixed_step(self->time_step)
                                                          : stepper.controlled_step(self->time_step);
        self->ptime += stepper.taken_;
        self->reject = static_cast<PetscInt>(stepper.progress_.rejected_steps);
      } catch (...) {
        stepper.failure_ = std::current_exception();
      }
      return 0;
    };
    ts->ops->view = [](TS self, PetscViewer viewer) {
      return PetscViewerASCIIPrintf(viewer,
                                    "  BDF predictor-corrector of order %d, stabilised by Chebyshev polynomials\n",
                                    static_cast<Stabilized*>(self->user)->order_);
    };
    return 0;
  }

  /// The reactions are explicit.
  [[nodiscard]] double stable_step() const { return (order_ < 5 ? 0.6 : 0.45) / progress_.stiffness; }
  /// Damping takes over the stiffness beyond that, up to half of it.
  [[nodiscard]] double most_damped() const { return order_ < 5 ? 2 : 1; }
  [[nodiscard]] double damping(double step) const {
    return step > stable_step() ? progress_.stiffness * (1 - stable_step() / step) : 0;
  }
  /// Near the limit of stability, a decaying density too small for the error control would change sign.
  [[nodiscard]] bool has_thin_cells() const {
    return progress_.thinnest < 1e-3 && std::ranges::any_of(progress_.species, [](const Progress::Extremes& one) {
             return one.scale > 0 && std::abs(one.min) < 1e-4 * one.scale;
           });
  }
  /// At order 4 a lead divides the stable step by 1 + 16 lead/15, so it takes only the room that there is.
  [[nodiscard]] double lead(double step) const {
    const double room = (has_thin_cells() ? 0.5 : 1) * stable_step() / step - 1;
    return order_ == 4 ? std::clamp(room * 15 / 16, 0.0, 0.5) : 0;
  }
  [[nodiscard]] double largest_ratio() const { return order_ < 5 ? 1.25 : 1.15; }

  /// The start is an Euler step, short enough for its error to be lost in the rest.
  [[nodiscard]] double first_step(double room) const {
    return std::min(room, std::max(std::min(1e-5 * room, workspace_.settings.tolerance / progress_.stiffness),
                                   1e-10 * progress_.time));
  }

  [[noreturn]] void give_up(bool finite) {
    multistep_.form_residuals();
    fail_step(workspace_.problem, progress_, finite ? vanishing_step_reason : not_finite_reason,
              [&](int s, const Cell& cell, Index) {
                return std::abs(multistep_.residual(s, cell)) / (progress_.species[s].scale + 1e-280);
              });
  }

  /// The error of a step is about a fifth of its correction, which is the k-th difference of the solution. It must meet
  /// the tolerance in the mean, and ten times the tolerance in every cell, so that a lone front is not averaged away.
  [[nodiscard]] double error_of(const std::vector<Multistep::Size>& sizes, double step) const {
    double error = 0;
    for (std::size_t s = 0; s < sizes.size(); ++s) {
      // A species that appears from nothing has no size to compare with, so it appears in a tiny step.
      const bool appears =
          progress_.species[s].scale == 0 && !workspace_.settings.absolute_tolerance && std::isfinite(sizes[s].largest);
      if (appears && (progress_.next_step == 0 || step < 1e-9 * progress_.time)) continue;
      error = std::max(
          error, std::max(sizes[s].root_mean_square, sizes[s].largest / 10) / (5 * workspace_.settings.tolerance));
    }
    return error;
  }

  double controlled_step(double step) {
    if (progress_.next_step == 0) {
      progress_.levels = 1;
      step = first_step(step);
    }
    for (int failures = 0;; ++failures) {
      const double error = error_of(multistep_.attempt(progress_.time, step, damping(step)), step),
                   order = progress_.levels;
      if (error <= 1) {
        const double ratio = std::pow(0.5 / std::max(error, 1e-30), 1 / order);
        const double ceiling = failures > 0 ? 1 : (order < order_ || error < 1e-4 ? 1.6 : largest_ratio());
        progress_.accurate_step = step * ratio;
        progress_.next_step = step * std::min(std::pow(ratio, 0.7), ceiling);
        const Stride next = workspace_.foresee(step);
        multistep_.accept(order_, next, lead(next.step));
        return step;
      }
      ++progress_.rejected_steps;
      step *= std::clamp(0.8 * std::pow(error, -1 / order), 0.1, 0.7);
      if (failures > 0) progress_.levels = std::max(order - 1, 1.0);
      if (step < 1e-15 * progress_.time || failures > 60) give_up(std::isfinite(error));
    }
  }

  /// A fixed step is split while the method starts up, and where the reactions would make it unstable.
  double fixed_step(double step) {
    double allowed = progress_.next_step;
    if (allowed == 0) {
      progress_.levels = 1;
      allowed = std::max(1e-6 * step, 1e-10 * progress_.time);
    }
    for (double left = step; left > 0;) {
      const double parts = std::ceil(left / std::min(allowed, 1.1 * stable_step()) * (1 - 1e-12)), part = left / parts;
      const auto sizes = multistep_.attempt(progress_.time + (step - left), part, 0);
      const bool finite =
          std::all_of(sizes.begin(), sizes.end(), [](const auto& size) { return std::isfinite(size.largest); });
      if (!finite || step > 1e6 * stable_step()) {
        progress_.time += step - left;
        give_up(finite);
      }
      multistep_.accept(order_);
      allowed = largest_ratio() * std::min(allowed, 2 * part);
      left = parts > 1 ? left - part : 0;
    }
    progress_.next_step = allowed;
    return step;
  }

  Workspace& workspace_;
  Progress& progress_;
  Multistep multistep_;
  int order_;
  petsc::Vector solution_;
  TimeStepper ts_;
  double taken_ = 0;
  std::exception_ptr failure_;
};

}  // namespace

int stabilized_order(const TimeSettings& settings) { return settings.tolerance < 2e-7 && !settings.step ? 5 : 4; }

std::unique_ptr<Stepper> make_stabilized_stepper(Workspace& workspace) {
  return std::make_unique<Stabilized>(workspace);
}

}  // namespace ecotone
