// PETSc's own time steppers on a DMDA, and the control of their steps.
#include <petscdmda.h>

#include "petsc/ts_internals.hpp"
#include "petsc/versions.hpp"
#include "stepping/feature_search.hpp"
#include "stepping/petsc_equations.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

using petsc::check;
using DistributedArray = petsc::Handle<DM, DMDestroy>;
using Fault = PetscEquations::Fault;

/// How far an explicit part is stable along the negative real axis: for the default tableaus, and for any other, which
/// does at least as well as Euler's method.
constexpr double default_stability = 3.3, least_stability = 1.9;
/// Controlled steps stay within this share of the limit. A fixed one may pass it a little, since the bound is cautious.
constexpr double stable_share = 0.75, fixed_step_margin = 1.05;
/// A fresh start takes this share of the fastest time scale, since it has no error estimate to go by.
constexpr double first_step_share = 1e-3;
/// A species at zero borrows this share of the largest scale of the others.
constexpr double borrowed_scale = 1e-6;
/// A shorter step mends the odd linear solve that fails. Once this many steps have needed that, and at least one in
/// ten goes on needing it, the solver sets the step and the run would never end.
constexpr double most_failed_solves = 30, forgiven_each_step = 0.1;
/// The theta method is unstable on stiff problems below this.
constexpr double least_theta = 0.5;

/// A DMDA with the partition's blocks. It has rows for every cell, so it serves boxes only.
DistributedArray make_dmda(const Problem& problem) {
  const Partition& partition = problem.partition();
  const Cell &ranks = partition.ranks(), &cells = problem.grid().cells;
  DistributedArray dm;
  if (problem.grid().dimension == 0 || problem.habitat().is_shaped() ||
      ranks[0] * ranks[1] * ranks[2] < problem.team().size())
    return dm;
  std::array<std::vector<PetscInt>, 3> widths;
  for (int axis = 0, stride = 1; axis < 3; stride *= static_cast<int>(ranks[axis++])) {
    for (int k = 0; k < ranks[axis]; ++k)
      widths[axis].push_back(static_cast<PetscInt>(partition.owned_by(k * stride).extent(axis)));
  }
  const auto number = [](Index value) { return static_cast<PetscInt>(value); };
  check(DMDACreate(problem.team().comm(), dm.put()));
  check(DMSetDimension(dm, problem.grid().dimension));
  check(DMDASetSizes(dm, number(cells[0]), number(cells[1]), number(cells[2])));
  check(DMDASetNumProcs(dm, number(ranks[0]), number(ranks[1]), number(ranks[2])));
  check(DMDASetOwnershipRanges(dm, widths[0].data(), widths[1].data(), widths[2].data()));
  check(DMDASetDof(dm, problem.species()));
  check(DMDASetStencilType(dm, DMDA_STENCIL_STAR));
  check(DMDASetStencilWidth(dm, 1));
  check(DMSetUp(dm));
  for (int s = 0; s < problem.species(); ++s)
    check(DMDASetFieldName(dm, s, problem.specification().species[s].name.c_str()));
  return dm;
}

class PetscStepper : public Stepper {
 public:
  PetscStepper(Workspace& workspace, const PetscMethod& method)
      : workspace_(workspace),
        progress_(workspace.progress),
        system_(workspace.system),
        method_(method),
        dm_(make_dmda(system_.problem())),
        state_(system_.make_state()) {
    MPI_Comm comm = system_.team().comm();
    check(TSCreate(comm, ts_.put()));
    if (dm_ != nullptr) {
      check(TSSetDM(ts_, dm_));
      check(DMCreateGlobalVector(dm_, solution_.put()));
    } else {
      check(VecDuplicate(petsc::wrap(comm, state_.all(), system_.member_count()), solution_.put()));
    }
    check(VecDuplicate(solution_, floors_.put()));
    check(TSSetSolution(ts_, solution_));
    check(TSSetType(ts_, method.type));
    if (is(TSRK)) check(TSRKSetType(ts_, TSRK5DP));
    equations_ = std::make_unique<PetscEquations>(ts_, system_, method.implicit);
    set_up_control();
    load_state();
  }

  [[nodiscard]] TS ts() const override { return ts_; }
  [[nodiscard]] std::string name() const override { return method_.name; }

  [[nodiscard]] double longest_step() const override {
    if (workspace_.settings.step) return std::numeric_limits<double>::infinity();
    return std::min(stable_share * stable_step(), growth_share_ / progress_.growth);
  }

  double take(double step) override {
    if (workspace_.settings.step && step > fixed_step_margin * stable_step()) refuse_unstable_step(step);
    if (progress_.next_step == 0) {
      load_state();
      if (!workspace_.settings.step && !is_first_step_given(workspace_)) step = first_step(step);
    }
    set_error_floors();
    check(TSAdaptSetStepLimits(adapt_, vanishing_step * progress_.time, endless));
    check(TSSetTimeStep(ts_, step));
    equations_->begin_step(workspace_.has_jumps ? progress_.time + jump_width(progress_.time) : -endless);
    const double rejected_before = rejections();
    check(TSStep(ts_));
    progress_.rejected_steps += rejections() - rejected_before;

    double time = 0;
    check(TSGetTime(ts_, &time));
    check_step(time - progress_.time);
    check(TSGetTimeStep(ts_, &progress_.next_step));
    const double taken = time == progress_.time + step ? step : time - progress_.time;
    store_state(taken);
    return taken;
  }

 private:
  [[nodiscard]] bool is(std::string_view type) const { return type == method_.type; }

  [[nodiscard]] double stable_step() const {
    if (method_.implicit == Implicit::everything) return std::numeric_limits<double>::infinity();
    return stability_ /
           (progress_.stiffness + (method_.implicit == Implicit::nothing ? progress_.transport_radius : 0));
  }

  [[nodiscard]] double first_step(double room) const {
    const double fastest = 1 / (progress_.stiffness + progress_.transport_radius);
    // Between moving jumps the room may be far shorter than anything in the solution.
    const double scale = workspace_.has_moving_jumps && std::isfinite(fastest) ? fastest : std::min(room, fastest);
    return std::min(room, std::max(first_step_share * scale, shortest_first_step * progress_.time));
  }

  [[nodiscard]] double rejections() const {
    PetscInt count = 0;
    check(TSGetStepRejections(ts_, &count));
    return static_cast<double>(count);
  }

  void set_up_control() {
    check(TSSetMaxTime(ts_, endless));
    check(TSSetExactFinalTime(ts_, TS_EXACTFINALTIME_STEPOVER));
    check(TSSetErrorIfStepFails(ts_, PETSC_FALSE));
    check(TSSetMaxSNESFailures(ts_, petsc::largest_integer));
    check(TSSetMaxStepRejections(ts_, most_rejections));
    check(TSGetAdapt(ts_, &adapt_));
    {
      const petsc::DefaultOption norm("-ts_adapt_wnormtype", "infinity");
      check(TSSetFromOptions(ts_));
    }
    refuse_unread_options(method_.type);
    check_tableau();
    if (!workspace_.settings.step) return;
    refuse_options_of_error_control();
    check(TSAdaptSetType(adapt_, TSADAPTNONE));
    check(TSSetMaxSNESFailures(ts_, 1));
  }

  void check_tableau() {
    const std::string tableau = method_.tableau_option != nullptr ? petsc::option(method_.tableau_option) : "";
    const std::string choice = tableau.empty() ? fmt::format("-ts_type {}", method_.type)
                                               : fmt::format("{} {}", method_.tableau_option, tableau);
    if (!tableau.empty() && std::ranges::count(method_.tableaus, tableau) == 0)
      refuse("the PETSc option {} is not supported; use one of {}", choice, join(method_.tableaus));
    if (!tableau.empty() || !(is(TSRK) || is(TSARKIMEX))) stability_ = least_stability;
    if (!tableau.empty()) growth_share_ = petsc_method(TSBDF).growth_share;
    double theta = 1;
    if (is(TSTHETA)) check(TSThetaGetTheta(ts_, &theta));
    if (theta < least_theta)
      refuse("the PETSc option -ts_theta_theta {} is unstable for diffusion; use {} or more", theta, least_theta);

    if (petsc::controls_error_by_default(ts_) || workspace_.settings.step) return;
    if (!workspace_.options.first_step || requested_error_control()) {
      refuse("the PETSc option {} has no error control here, so it needs a fixed step: give -ts_dt or time.step{}",
             choice, requested_error_control() ? ", and no -ts_adapt_type" : "");
    }
    workspace_.settings.step = workspace_.options.first_step;
  }

  void set_error_floors() {
    const double tolerance = workspace_.settings.tolerance;
    double largest = 0;
    for (const auto& one : progress_.species) largest = std::max(largest, one.scale);
    PerSpecies<double> each;
    for (const auto& one : progress_.species) {
      const double scale = one.scale > 0 ? one.scale : borrowed_scale * (largest > 0 ? largest : 1);
      each.push_back(tolerance * error_floor(workspace_.settings, scale));
    }
    {
      const petsc::Entries<double> floors(floors_);
      for (auto cell = floors.begin(); cell != floors.end();) cell = std::copy(each.begin(), each.end(), cell);
    }
    check(TSSetTolerances(ts_, petsc::unchanged, floors_, tolerance, nullptr));
  }

  void load_state() {
    system_.to_vector(system_.pack(workspace_.history[0]), petsc::Entries<double>(solution_));
    check(TSRestartStep(ts_));
  }

  void store_state(double step) {
    const Problem& problem = system_.problem();
    Fields& current = workspace_.history[0];
    system_.from_vector(petsc::Entries<const double>(solution_), state_);
    const double clipped_before = progress_.clipped_values;
    PerSpecies<LocalExtremes> extremes(system_.member_count());
    for (int s = 0; s < system_.member_count(); ++s) {
      const double level = clipping_level(problem, progress_, s, workspace_.settings.tolerance);
      LocalExtremes& seen = extremes[s];
      system_.region().for_each([&](const Cell&, Index position, Index i) {
        const double value = state_[s][position];
        seen = {std::min(seen.min, value), std::max(seen.max, value),
                std::max(seen.change, std::abs(value - current[s][i]))};
        current[s][i] = value;
      });
      if (problem.team().any(seen.min < level)) clip(problem, level, {current[s]}, progress_);
    }
    record_extremes(problem, extremes, step, progress_);
    if (progress_.clipped_values != clipped_before) load_state();
    if (method_.is_one_step) check(TSRestartStep(ts_));  // no stage carries over, so restarts repeat exactly
  }

  /// Fails the run unless the step just taken can be trusted.
  void check_step(double taken) {
    TSConvergedReason reason = TS_CONVERGED_ITERATING;
    double size = 0;
    check(TSGetConvergedReason(ts_, &reason));
    check(VecNorm(solution_, NORM_1, &size));
    const bool is_sound = equations_->end_step(progress_);
    const Fault fault = std::isfinite(size) ? equations_->fault() : Fault::not_finite;
    failed_solves_ = std::max(failed_solves_ + (fault == Fault::linear_solve ? 1 : -forgiven_each_step), 0.0);
    const bool is_mended = !workspace_.settings.step && failed_solves_ < most_failed_solves;
    if (reason >= 0 && is_sound && std::isfinite(size) && taken >= 2 * vanishing_step * progress_.time && taken > 0 &&
        (fault == Fault::none || is_mended))
      return;
    if (fault == Fault::not_finite) give_up(not_finite_reason);
    if (fault == Fault::linear_solve) {
      give_up(fmt::format("a linear solve did not converge ({}); check the -ksp and -pc options, or use a shorter step",
                          equations_->linear_failure()));
    }
    give_up(has_nonlinear_solve_failed() ? "the implicit equations could not be solved; use a shorter step"
                                         : vanishing_step_reason);
  }

  [[nodiscard]] bool has_nonlinear_solve_failed() const {
    if (method_.implicit == Implicit::nothing) return false;
    SNES newton = nullptr;
    SNESConvergedReason reason = SNES_CONVERGED_ITERATING;
    check(TSGetSNES(ts_, &newton));
    check(SNESGetConvergedReason(newton, &reason));
    return reason < 0;
  }

  [[noreturn]] void refuse_unstable_step(double step) const {
    fail_step(system_.problem(), progress_,
              fmt::format("the fixed step {:.4g} is unstable for this method, which needs about {:.2g} or less; remove "
                          "time.step or use 'method: auto'",
                          step, stable_step()),
              [&](int s, const Cell&, Index i) { return workspace_.history[0][s][i]; });
  }

  /// Names the cell that changes fastest.
  [[noreturn]] void give_up(const std::string& why) {
    std::vector<double> rates = system_.make_vector();
    system_.residual(progress_.time, system_.pack(workspace_.history[0]), rates);
    system_.from_vector(rates, state_);
    Fields slopes = system_.problem().make_fields();
    system_.unpack(state_, slopes);
    fail_step(system_.problem(), progress_, why, [&](int s, const Cell&, Index i) {
      return std::abs(slopes[s][i]) / (progress_.species[s].scale + least_density);
    });
  }

  Workspace& workspace_;
  Progress& progress_;
  const System& system_;
  const PetscMethod& method_;
  DistributedArray dm_;
  Fields state_;
  petsc::Vector solution_, floors_;
  std::unique_ptr<PetscEquations> equations_;
  TimeStepper ts_;
  TSAdapt adapt_ = nullptr;
  double stability_ = default_stability, growth_share_ = method_.growth_share, failed_solves_ = 0;
};

}  // namespace

std::unique_ptr<Stepper> make_petsc_stepper(Workspace& workspace, const std::string& type) {
  return std::make_unique<PetscStepper>(workspace, petsc_method(type));
}

}  // namespace ecotone
