// PETSc's own time steppers on a DMDA, with exact Jacobians.
#include <petscdmda.h>

#include "formula/calculus.hpp"
#include "petsc/solvers.hpp"
#include "space/assembly.hpp"
#include "stepping/stepper.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

using petsc::check;
using DistributedArray = petsc::Handle<DM, DMDestroy>;

/// Which terms a TS type treats implicitly.
enum class Split { none, diffusion, all };

Split split_of(const std::string& type) {
  if (type == TSRK || type == TSEULER || type == TSSSP) return Split::none;
  return type == TSARKIMEX || type == TSEIMEX ? Split::diffusion : Split::all;
}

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
  PetscStepper(Workspace& workspace, const std::string& type)
      : workspace_(workspace),
        problem_(workspace.problem),
        type_(type),
        split_(split_of(type)),
        region_(whole_habitat(problem_.habitat())),
        rates_(problem_.reactions().compile(problem_.reactions().rates())),
        dm_(make_dmda(problem_)),
        state_(problem_.make_fields()),
        slope_(problem_.make_fields()),
        packed_(problem_.species(), region_.size) {
    MPI_Comm comm = problem_.team().comm();
    check(TSCreate(comm, ts_.put()));
    if (dm_ != nullptr) {
      check(TSSetDM(ts_, dm_));
      check(DMCreateGlobalVector(dm_, solution_.put()));
    } else {
      check(VecDuplicate(petsc::wrap(comm, packed_.all(), problem_.species()), solution_.put()));
    }
    check(VecDuplicate(solution_, floors_.put()));
    check(TSSetSolution(ts_, solution_));
    check(TSSetType(ts_, type.c_str()));
    if (type == TSRK) check(TSRKSetType(ts_, TSRK5DP));
    if (split_ != Split::all) check(TSSetRHSFunction(ts_, nullptr, explicit_part, this));
    if (split_ != Split::none) set_up_implicit_part();
    set_up_control();
    load_state();
  }

  [[nodiscard]] TS ts() const override { return ts_; }

  [[nodiscard]] std::string name() const override {
    static const std::map<std::string, std::string> names{
        {TSRK, "explicit"}, {TSARKIMEX, "imex"}, {TSROSW, "rosenbrock"}};
    return names.contains(type_) ? names.at(type_) : type_;
  }

  [[nodiscard]] double longest_step() const override {
    if (workspace_.settings.step) return std::numeric_limits<double>::infinity();
    return std::min(0.75 * stable_step(), (type_ == TSBDF ? 0.1 : 0.3) / workspace_.progress.growth);
  }

  double take(double step) override {
    Progress& progress = workspace_.progress;
    if (workspace_.settings.step && step > 1.05 * stable_step()) {
      fail_step(
          problem_, progress,
          fmt::format(
              "the fixed step {:.4g} is unstable for this method, which needs about {:.2g} or less; remove time.step "
              "or use 'method: auto'",
              step, stable_step()),
          [&](int s, const Cell&, Index i) { return workspace_.history[0][s][i]; });
    }
    if (progress.next_step == 0) {
      load_state();
      if (!workspace_.settings.step)
        step = std::min(step, std::max(1e-3 * std::min(step, 1 / (progress.stiffness + problem_.largest_radius())),
                                       1e-10 * progress.time));
    }
    set_error_floors();
    check(TSAdaptSetStepLimits(adapt_, 1e-15 * progress.time, PETSC_MAX_REAL / 2));
    check(TSSetTimeStep(ts_, step));
    const PetscInt rejected_before = count(TSGetStepRejections);
    check(TSStep(ts_));
    progress.rejected_steps += count(TSGetStepRejections) - rejected_before;
    progress.linear_iterations += iterations_;
    progress.linear_solves += solves_;
    iterations_ = solves_ = 0;

    TSConvergedReason reason = TS_CONVERGED_ITERATING;
    double time = 0, size = 0;
    check(TSGetConvergedReason(ts_, &reason));
    check(TSGetTime(ts_, &time));
    check(VecNorm(solution_, NORM_1, &size));
    if (reason < 0 || !std::isfinite(size) || time - progress.time < 2e-15 * progress.time)
      give_up(reason, std::isfinite(size));
    check(TSGetTimeStep(ts_, &progress.next_step));
    const double taken = time == progress.time + step ? step : time - progress.time;
    store_state(taken);
    return taken;
  }

 private:
  [[nodiscard]] double stable_step() const {
    if (split_ == Split::all) return std::numeric_limits<double>::infinity();
    return 3.3 / (workspace_.progress.stiffness + (split_ == Split::none ? problem_.largest_radius() : 0));
  }

  PetscInt count(PetscErrorCode (*getter)(TS, PetscInt*)) const {
    PetscInt value = 0;
    check(getter(ts_, &value));
    return value;
  }

  void set_up_control() {
    check(TSSetMaxTime(ts_, PETSC_MAX_REAL / 2));
    check(TSSetExactFinalTime(ts_, TS_EXACTFINALTIME_STEPOVER));
    check(TSSetErrorIfStepFails(ts_, PETSC_FALSE));
    check(TSSetMaxSNESFailures(ts_, workspace_.settings.step ? 1 : -1));
    check(TSSetMaxStepRejections(ts_, 60));
    check(TSGetAdapt(ts_, &adapt_));
    if (workspace_.settings.step) check(TSAdaptSetType(adapt_, TSADAPTNONE));
    // A rate that is not finite rejects the step, where PETSc's error norm would end the program.
    check(TSAdaptSetCheckStage(adapt_, [](TSAdapt, TS ts, PetscReal, Vec, PetscBool* accept) {
      PetscStepper* self = nullptr;
      const PetscErrorCode code = TSGetApplicationContext(ts, &self);
      *accept = self->problem_.team().any(std::exchange(self->met_nan_, false)) ? PETSC_FALSE : PETSC_TRUE;
      self->ever_met_nan_ = self->ever_met_nan_ || *accept == PETSC_FALSE;
      return code;
    }));
    check(TSSetApplicationContext(ts_, this));
    const petsc::DefaultOption norm("-ts_adapt_wnormtype", "infinity");
    check(TSSetFromOptions(ts_));
  }

  void set_up_implicit_part() {
    std::vector<const Diffusion*> species(problem_.species());
    for (int s = 0; s < problem_.species(); ++s) species[s] = &problem_.diffusion(s);
    transport_ = assemble(region_, species);
    check(MatDuplicate(transport_, MAT_COPY_VALUES, matrix_.put()));
    if (split_ == Split::all) {
      jacobian_ = problem_.reactions().compile(jacobian(problem_.reactions().rates()));
      blocks_ = Fields(problem_.species() * problem_.species(), region_.size);
    }
    check(TSSetIFunction(ts_, nullptr, implicit_part, this));
    check(TSSetIJacobian(ts_, matrix_, matrix_, implicit_jacobian, this));

    SNES newton = nullptr;
    KSP solver = nullptr;
    check(TSGetSNES(ts_, &newton));
    check(SNESGetKSP(newton, &solver));
    if (split_ == Split::diffusion) check(SNESSetType(newton, SNESKSPONLY));
    check(SNESSetTolerances(newton, 1e-280, 1e-10, 1e-13, 20, PETSC_DEFAULT));
    check(KSPSetPostSolve(
        solver,
        [](KSP ksp, Vec, Vec, void* context) {
          PetscInt iterations = 0;
          const PetscErrorCode code = KSPGetIterationNumber(ksp, &iterations);
          static_cast<PetscStepper*>(context)->iterations_ += iterations;
          ++static_cast<PetscStepper*>(context)->solves_;
          return code;
        },
        this));
    if (problem_.grid().dimension < 2 && petsc::option("-pc_type").empty())
      return petsc::use_direct_solver(solver, petsc::Structure::dominant_diagonal, region_.total * problem_.species());
    check(KSPSetType(solver, KSPGMRES));
    check(KSPSetTolerances(solver, 1e-11, 1e-280, PETSC_DEFAULT, 200));
    if (!petsc::option("-pc_type").empty()) return;
    PC preconditioner = nullptr;
    check(KSPGetPC(solver, &preconditioner));
    if (split_ == Split::all &&
        problem_.species() > 1) {  // each cell's reactions exactly, then multigrid for diffusion
      check(PCSetType(preconditioner, PCCOMPOSITE));
      check(PCCompositeSetType(preconditioner, PC_COMPOSITE_MULTIPLICATIVE));
      for (const char* part : {PCPBJACOBI, PCNONE, PCPBJACOBI}) check(PCCompositeAddPCType(preconditioner, part));
      check(PCCompositeGetPC(preconditioner, 1, &preconditioner));
    }
    petsc::use_multigrid(preconditioner, problem_.grid().dimension);
  }

  void read(Vec vector, Fields& fields) {
    packed_.deinterleave(petsc::Entries<const double>(vector));
    for (int s = 0; s < fields.species(); ++s) region_.unpack(packed_[s], fields[s]);
  }

  void write(const Fields& fields, Vec vector) const {
    const petsc::Entries<double> entries(vector);
    const int n = fields.species();
    region_.for_each([&](const Cell&, Index position, Index offset) {
      for (int s = 0; s < n; ++s) entries[position * n + s] = fields[s][offset];
    });
  }

  void evaluate(double time, const Fields& state, bool reactions, bool transport) {
    std::fill(slope_.all().begin(), slope_.all().end(), 0);
    problem_.reactions().set_time(time);
    if (reactions) problem_.reactions().evaluate(rates_, region_.spans, state, slope_, false);
    if (transport) problem_.add_transport(time, state, slope_);
  }

  void rate(double time, Vec state, bool reactions, bool transport, Vec result) {
    read(state, state_);
    evaluate(time, state_, reactions, transport);
    for (double& value : slope_.all()) {
      if (std::abs(value) < 1e150) continue;
      value = 0;
      met_nan_ = true;
    }
    write(slope_, result);
  }

  template <class Work>
  static PetscErrorCode guarded(void* context, const Work& work) noexcept {
    try {
      work(*static_cast<PetscStepper*>(context));
    } catch (const std::exception& error) {
      SETERRQ(PETSC_COMM_SELF, PETSC_ERR_LIB, "%s", error.what());
    }
    return 0;
  }

  static PetscErrorCode explicit_part(TS /*ts*/, PetscReal time, Vec state, Vec result, void* context) {
    return guarded(context,
                   [&](PetscStepper& self) { self.rate(time, state, true, self.split_ == Split::none, result); });
  }

  static PetscErrorCode implicit_part(TS /*ts*/, PetscReal time, Vec state, Vec slope, Vec result, void* context) {
    return guarded(context, [&](PetscStepper& self) {
      self.rate(time, state, self.split_ == Split::all, true, result);
      check(VecAYPX(result, -1, slope));
    });
  }

  static PetscErrorCode implicit_jacobian(TS /*ts*/, PetscReal time, Vec state, Vec /*slope*/, PetscReal shift,
                                          Mat outer, Mat matrix, void* context) {
    return guarded(context, [&](PetscStepper& self) {
      if (self.split_ == Split::all) {
        self.packed_.deinterleave(petsc::Entries<const double>(state));
        self.problem_.reactions().set_time(time);
        self.problem_.reactions().evaluate(self.jacobian_, self.region_.spans, self.packed_, self.blocks_, true);
      }
      if (self.split_ == Split::all || shift != self.shift_)
        set_shifted(matrix, self.shift_ = shift, self.transport_, self.region_, self.blocks_);
      if (outer == matrix) return;
      check(MatAssemblyBegin(outer, MAT_FINAL_ASSEMBLY));
      check(MatAssemblyEnd(outer, MAT_FINAL_ASSEMBLY));
    });
  }

  void set_error_floors() {
    const double tolerance = workspace_.settings.tolerance;
    const auto& species = workspace_.progress.species;
    double largest = 0;
    for (const auto& one : species) largest = std::max(largest, one.scale);
    {
      const petsc::Entries<double> floors(floors_);
      for (std::size_t i = 0; i < floors.size(); ++i) {  // a species at zero borrows a scale from the others
        const double scale = species[i % species.size()].scale;
        floors[i] =
            tolerance * error_floor(workspace_.settings, scale > 0 ? scale : 1e-6 * (largest > 0 ? largest : 1));
      }
    }
    check(TSSetTolerances(ts_, PETSC_DECIDE, floors_, tolerance, nullptr));
  }

  void load_state() {
    write(workspace_.history[0], solution_);
    check(TSRestartStep(ts_));
  }

  void store_state(double step) {
    Progress& progress = workspace_.progress;
    Fields& current = workspace_.history[0];
    read(solution_, state_);
    std::vector<Survey> surveys(problem_.species());
    for (int s = 0; s < problem_.species(); ++s) {
      const double level = clipping_level(problem_, progress, s, workspace_.settings.tolerance);
      Survey& survey = surveys[s];
      region_.for_each([&](const Cell&, Index, Index i) {
        survey = {std::min(survey.min, state_[s][i]), std::max(survey.max, state_[s][i]),
                  std::max(survey.change, std::abs(state_[s][i] - current[s][i]))};
        current[s][i] = state_[s][i];
      });
      if (problem_.team().any(survey.min < level)) clip(problem_, level, {current[s]}, progress);
    }
    record_surveys(problem_, surveys, step, progress);
    if (std::exchange(clipped_, progress.clipped_values) != progress.clipped_values) load_state();
    if (type_ == TSRK || type_ == TSARKIMEX)
      check(TSRestartStep(ts_));  // no stage carries over, so restarts repeat exactly
    ever_met_nan_ = false;
  }

  [[noreturn]] void give_up(TSConvergedReason reason, bool finite) {
    evaluate(workspace_.progress.time, workspace_.history[0], true, true);
    const std::string why =
        !finite || ever_met_nan_
            ? not_finite_reason
            : (reason == TS_DIVERGED_NONLINEAR_SOLVE ? "the implicit equations could not be solved; use a shorter step"
                                                     : vanishing_step_reason);
    fail_step(problem_, workspace_.progress, why, [&](int s, const Cell&, Index i) {
      return std::abs(slope_[s][i]) / (workspace_.progress.species[s].scale + 1e-280);
    });
  }

  Workspace& workspace_;
  Problem& problem_;
  std::string type_;
  Split split_;
  Region region_;
  RowProgram rates_, jacobian_;
  DistributedArray dm_;
  Fields state_, slope_, packed_, blocks_;
  petsc::Vector solution_, floors_;
  petsc::Matrix transport_, matrix_;
  TimeStepper ts_;
  TSAdapt adapt_ = nullptr;
  double shift_ = 0, clipped_ = workspace_.progress.clipped_values, iterations_ = 0, solves_ = 0;
  bool met_nan_ = false, ever_met_nan_ = false;
};

}  // namespace

std::unique_ptr<Stepper> make_petsc_stepper(Workspace& workspace, const std::string& type) {
  return std::make_unique<PetscStepper>(workspace, type);
}

}  // namespace ecotone
