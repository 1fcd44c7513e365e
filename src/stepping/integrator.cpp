#include "stepping/integrator.hpp"

#if defined(__SSE__)
#include <xmmintrin.h>
#endif

#include "formula/calculus.hpp"
#include "stepping/chebyshev.hpp"
#include "stepping/stepper.hpp"

namespace ecotone {
namespace {

using petsc::check;

/// Densities that decay into denormal numbers would slow every kernel; they become zero while this lives.
class FlushDenormals {
#if defined(__SSE__)
 public:
  FlushDenormals() { _mm_setcsr(saved_ | 0x8040U); }
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;
  ~FlushDenormals() { _mm_setcsr(saved_); }

 private:
  unsigned saved_ = _mm_getcsr();
#endif
};

/// The reactions' stiffness (squared) and fastest growth, from the Jacobian's diagonal and its 2 x 2 blocks. Only
/// products J_ij J_ji enter, so the species' units do not matter.
Expressions pace_of(const Expressions& rates) {
  const Expressions J = jacobian(rates);
  const std::size_t n = rates.size();
  Expression stiffness = 0, growth = 0;
  for (std::size_t i = 0; i < n; ++i) {
    Expression real = call(Op::abs, J[i * n + i]), imaginary = 0;
    growth = call(Op::max, growth, J[i * n + i]);
    for (std::size_t j = 0; j < n; ++j) {
      const std::size_t a = std::min(i, j), b = std::max(i, j);
      const Expression coupling = J[a * n + b] * J[b * n + a];
      if (i == j || coupling.equals(0)) continue;
      real = real + call(Op::sqrt, call(Op::max, coupling, 0));
      imaginary = imaginary + call(Op::max, -coupling, 0);
      const Expression half_gap = 0.5 * (J[a * n + a] - J[b * n + b]), discriminant = half_gap * half_gap + coupling;
      const Expression root = call(Op::sqrt, call(Op::abs, discriminant));
      growth = call(Op::max, growth, root + call(Op::less, 0, discriminant) * (0.5 * (J[a * n + a] + J[b * n + b])));
    }
    stiffness = call(Op::max, stiffness, real * real + imaginary);
  }
  return {stiffness, growth};
}

ECOTONE_VECTORISED double largest_finite(const double* values, Index length, double largest) {
#pragma omp simd reduction(max : largest)
  for (Index i = 0; i < length; ++i) {
    const double value = values[i] < 1e300 ? values[i] : 0;
    largest = value > largest ? value : largest;
  }
  return largest;
}

/// Cut cells are left out, since a lethal rim holds some of them at zero.
double thinnest_share(const Problem& problem, const Fields& state, const Progress& progress) {
  const auto& weights = problem.habitat().weights();
  double share = 1;
  for (int s = 0; s < state.species(); ++s) {
    double least = HUGE_VAL;
    for (std::size_t i = 0; i < weights.size(); ++i)
      least = std::min(least, weights[i] == 1 ? std::abs(state[s][i]) : HUGE_VAL);
    if (progress.species[s].scale > 0) share = std::min(share, least / progress.species[s].scale);
  }
  return share;
}

TimeSettings with_options(TimeSettings settings) {
  if (const auto tolerance = parse_number(petsc::option("-ts_rtol")); tolerance > 0) settings.tolerance = *tolerance;
  if (const auto floor = parse_number(petsc::option("-ts_atol")); floor > 0) settings.absolute_tolerance = floor;
  const auto step = parse_number(petsc::option("-ts_dt"));
  if (step > 0 && (settings.step || petsc::option("-ts_adapt_type") == TSADAPTNONE)) settings.step = step;
  return settings;
}

std::vector<Fields> as_history(Fields state) {
  std::vector<Fields> history;
  history.push_back(std::move(state));
  return history;
}

}  // namespace

Integrator::Integrator(Problem& problem, const TimeSettings& settings, Fields state)
    : Integrator(problem, settings, as_history(std::move(state)), {}) {}

Integrator::Integrator(Problem& problem, const TimeSettings& settings, std::vector<Fields> history,
                       const Progress& progress)
    : workspace_(
          std::make_unique<Workspace>(Workspace{problem, with_options(settings), std::move(history), progress, {}})),
      watch_(problem.specification()),
      pace_(problem.reactions().compile(pace_of(problem.reactions().rates()))) {
  if (progress.species.empty()) restart();
  make_stepper();
}

Integrator::~Integrator() = default;

const Progress& Integrator::progress() const { return workspace_->progress; }
Progress& Integrator::progress() { return workspace_->progress; }
Fields& Integrator::state() { return workspace_->history[0]; }

void Integrator::count_clipped(double values, double largest) {
  progress().clipped_values += values;
  progress().largest_clipped = std::max(progress().largest_clipped, largest);
}

std::string Integrator::method() const { return stepper_->name(); }

void Integrator::show_history(const std::function<void(std::span<const Fields>)>& store) {
  auto& history = workspace_->history;
  const auto levels = static_cast<std::size_t>(progress().levels);
  if (progress().begun.step == 0) return store(std::span(history).first(levels));
  history.insert(history.begin() + static_cast<Index>(levels), stepper_->begun_fields());
  store(std::span(history).first(levels + 1));
  history.erase(history.begin() + static_cast<Index>(levels));
}

void Integrator::make_stepper() {
  const std::array types{
      progress().switched != 0 ? TSROSW : stabilized_type, stabilized_type, TSARKIMEX, TSBDF, TSROSW, TSRK};
  std::string type = petsc::option("-ts_type");
  is_type_forced_ = !type.empty();
  if (type.empty()) type = types.at(static_cast<std::size_t>(workspace_->settings.method));
  stepper_.reset();
  if (type != stabilized_type) {
    workspace_->history.resize(1);
    progress().levels = 1;
    progress().begun = {};
  }
  stepper_ = type == stabilized_type ? make_stabilized_stepper(*workspace_) : make_petsc_stepper(*workspace_, type);
}

void Integrator::restart() {
  const Problem& problem = workspace_->problem;
  std::vector<Survey> surveys;
  for (int s = 0; s < problem.species(); ++s) {
    const Statistics range = statistics(problem.habitat(), state()[s]);
    surveys.push_back({range.min, range.max, 0});
  }
  progress().species.clear();
  record_surveys(problem, surveys, 1, progress());
  progress().next_step = 0;
}

void Integrator::measure_pace() {
  Problem& problem = workspace_->problem;
  std::array<double, 3> largest{0, 0,
                                problem.habitat().is_shaped() ? -thinnest_share(problem, state(), progress()) : 0};
  problem.reactions().set_time(time() + ForcingWatch::gap(time()));
  for (const Span& span : problem.habitat().spans()) {
    problem.reactions().evaluate(pace_, span, rows_at(state(), span.owned), [&](Index, Index length) {
      for (int k = 0; k < 2; ++k) largest[k] = largest_finite(pace_.output(k), length, largest[k]);
    });
  }
  problem.team().reduce(largest, MPI_MAX);
  progress().stiffness = std::sqrt(largest[0]);
  progress().growth = largest[1];
  progress().thinnest = -largest[2];
  progress().pace_time = time();
  progress().pace_steps = progress().steps + 4 * progress().rejected_steps;
}

/// Turns to a Rosenbrock method for good once that would clearly be cheaper. The costs, in nanoseconds, are rough and
/// count no ranks, so that every job makes the same choice.
void Integrator::consider_implicit_method(double target) {
  const Problem& problem = workspace_->problem;
  Progress& now = progress();
  if (workspace_->settings.method != Method::automatic || workspace_->settings.step || now.switched != 0 ||
      is_type_forced_)
    return;
  const double cells = problem.grid().count(), step = std::min(now.next_step, stepper_->longest_step());
  double stabilized_cost = 3000;
  for (int s = 0; s < problem.species(); ++s)
    stabilized_cost += (cells + 100) * (3 + 0.25 * corrector_degree(4, step / 2, problem.radius(s)));
  const double implicit_cost = 100'000 + cells * problem.species() * (problem.grid().dimension < 2 ? 500 : 5000);
  // Tiny steps show only rounding as their error, so the solution's own pace gives a second estimate.
  double pace = 0;
  for (const auto& one : now.species) pace = std::max(pace, one.scale > 0 ? one.rate / one.scale : 0);
  const double implicit_step =
      std::min({std::max(0.3 * now.accurate_step, std::cbrt(workspace_->settings.tolerance) / pace), 0.3 / now.growth,
                problem.specification().output.every > 0 ? problem.specification().output.every : target - time()});
  const bool is_worth_it = stabilized_cost / step * (workspace_->settings.end.value_or(target) - time()) > 1e9;
  const bool favours = is_worth_it && stabilized_cost / step > 2 * implicit_cost / implicit_step;
  now.steps_favouring_implicit = favours ? now.steps_favouring_implicit + 1 : 0;
  const bool is_stuck = stepper_->longest_step() < 1e-9 * (target - time());
  if (now.steps_favouring_implicit < 30 && !is_stuck) return;
  now.switched = 1;
  now.next_step = 0;
  make_stepper();
}

Integrator::Leg Integrator::plan_leg(double from, double target) const {
  const auto& fixed = workspace_->settings.step;
  const double next_step = progress().next_step;
  double wanted =
      fixed.value_or(std::min({next_step > 0 ? next_step : target - from, stepper_->longest_step(), target - from}));
  Leg leg{0, target, watch_.next_jump(from, std::min(target, from + 2 * wanted))};
  if (leg.jump) leg.stop = std::clamp(*leg.jump - ForcingWatch::gap(*leg.jump), from, target);
  const double room = leg.stop - from;
  if (leg.jump && room <= 4 * ForcingWatch::gap(from)) return leg;
  if (!fixed) wanted = watch_.resolving_step(from, std::min(wanted, room));
  // Equal steps up to the stop. Every limit has a margin of a tenth, which is spent where it saves a step.
  const double count = room / wanted * (1 - 1e-9);
  leg.step = room / std::ceil(fixed ? count : std::max(count / 1.1, count - 0.5));
  return leg;
}

void Integrator::step(double target) {
  [[maybe_unused]] const FlushDenormals flush;
  Progress& now = progress();
  const double steps_since = now.steps + 4 * now.rejected_steps - now.pace_steps;
  const bool is_due = steps_since >= 32 || (steps_since >= 4 && (time() - now.pace_time) * now.stiffness > 8);
  if (is_due || now.next_step == 0 || stepper_->name() != stabilized_type ||
      (workspace_->settings.step && steps_since >= 4))
    measure_pace();
  if (now.next_step > 0) consider_implicit_method(target);

  const Leg leg = plan_leg(time(), target);
  const double room = leg.stop - time();
  bool arrives = leg.jump && leg.step == 0;
  if (!arrives) {
    if (!(leg.step > 1e-16 * time()))
      fail_step(workspace_->problem, now, vanishing_step_reason,
                [&](int s, const Cell&, Index i) { return state()[s][i]; });
    workspace_->foresee = [&](double taken) {
      return taken < room ? Stride{time() + taken, plan_leg(time() + taken, target).step} : Stride();
    };
    monitor();
    now.last_step = stepper_->take(leg.step);
    ++now.steps;
    arrives = now.last_step == room;
  }
  now.time = arrives ? leg.stop : time() + now.last_step;
  if (arrives && leg.jump) {
    const double beyond = *leg.jump + ForcingWatch::gap(*leg.jump);
    now.time = beyond + 4 * ForcingWatch::gap(beyond) >= target ? target : beyond;
    now.next_step = 0;
  }
}

void Integrator::monitor() {
  TS ts = stepper_->ts();
  Vec solution = nullptr;
  const auto number = static_cast<PetscInt>(std::min(progress().steps, 2e9));
  check(TSSetTime(ts, time()));
  check(TSSetStepNumber(ts, number));
  check(TSGetSolution(ts, &solution));
  check(TSMonitor(ts, number, time(), solution));
}

void Integrator::advance(double target) {
  while (time() < target) step(target);
}

bool Integrator::is_at_option_limit() const {
  PetscInt steps = 0;
  double end = 0;
  check(TSGetMaxSteps(stepper_->ts(), &steps));
  check(TSGetMaxTime(stepper_->ts(), &end));
  return (steps < PETSC_MAX_INT && progress().steps >= static_cast<double>(steps)) || time() >= end;
}

void Integrator::finish() {
  TS ts = stepper_->ts();
  Vec solution = nullptr;
  check(TSGetSolution(ts, &solution));
  monitor();
  check(TSViewFromOptions(ts, nullptr, "-ts_view"));
  check(VecViewFromOptions(solution, nullptr, "-ts_view_solution"));
}

double stepping_bytes_per_cell(const Specification& specification) {
  const auto species = static_cast<double>(specification.species.size());
  const int dimension = specification.domain.grid.dimension;
  double values = specification.domain.inside ? 2 : 1;
  for (const auto& parameter : specification.kinetics.parameters)
    values += parameter.second.value.uses(variable::space) ? 1 : 0;
  for (const auto& one : specification.species) values += one.transport.diffusion.value.is_constant() ? 0 : dimension;
  switch (specification.time.method) {
    case Method::automatic:
    case Method::stabilized:
      return 8 * (values + species * stabilized_order(specification.time) + 1.06 * (2 * species + 1));
    case Method::explicit_runge_kutta: return 8 * (values + 30 * species);
    default: return 8 * (values + species * (70 + 10 * (species + 2 * dimension)));
  }
}

}  // namespace ecotone
