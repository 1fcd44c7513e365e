#include "simulation/run.hpp"

#include "output/recorder.hpp"
#include "simulation/initial_state.hpp"
#include "simulation/outcome.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

/// The next multiple of the interval, rounded so that 3 x 0.1 is 0.3, or the end.
double next_frame_time(double time, double every, double end) {
  const double next = round_to_decimal((std::floor(time / every * (1 + 1e-14)) + 1) * every);
  return next > end * (1 - 1e-12) ? end : next;
}

/// Adds the time and the traffic of its lifetime to a summary.
class SteppingAccount {
 public:
  explicit SteppingAccount(RunSummary& summary) : summary_(summary) {}
  SteppingAccount(const SteppingAccount&) = delete;
  SteppingAccount& operator=(const SteppingAccount&) = delete;
  ~SteppingAccount() {
    summary_.solve_seconds += clock_.seconds();
    summary_.messages += traffic().messages - before_.messages;
    summary_.message_bytes += traffic().bytes - before_.bytes;
    summary_.reductions += traffic().reductions - before_.reductions;
  }

 private:
  RunSummary& summary_;
  Stopwatch clock_;
  Traffic before_ = traffic();
};

class Run {
 public:
  Run(Study& study, bool writes_files)
      : study_(study),
        specification_(study.specification),
        problem_(study.team, specification_),
        trace_(problem_),
        end_(specification_.time.end.value_or(0)) {
    summary_.warnings = specification_.warnings;
    Words warnings;
    integrator_.emplace(problem_, specification_.time, initial_state(problem_, warnings));  // finds any bad input first
    if (writes_files) {
      recorder_.emplace(study, problem_, trace_);
      if (study.options.restart) integrator_.reset();
      auto resumed = recorder_->begin(warnings);
      is_resumed_ = resumed.has_value();
      if (resumed) integrator_.emplace(problem_, specification_.time, std::move(resumed->history), resumed->progress);
      if (Words repeated; !integrator_)
        integrator_.emplace(problem_, specification_.time, initial_state(problem_, repeated));
    }
    add_warnings(warnings);
  }

  RunSummary execute() {
    Integrator& integrator = *integrator_;
    if (!is_resumed_) {
      trace_.record(integrator, end_);
      write_frame();
    }
    const double first_time = integrator.time();
    try {
      step_until_done();
    } catch (const Error& error) {
      if (error.status() != Status::numerical_failure) throw;
      summary_.status = Status::numerical_failure;
      summary_.reason = error.what();
    }
    integrator.finish();
    const bool has_news = integrator.time() > first_time || !is_resumed_;
    if (recorder_ && has_news && (summary_.status != Status::done || specification_.output.final_checkpoint)) {
      timed_output([&] { recorder_->checkpoint(integrator, false); });
    }
    const Snapshot snapshot(problem_, integrator.state());
    summarise(snapshot);
    if (recorder_) recorder_->finish(summary_, snapshot);
    return summary_;
  }

 private:
  void add_warnings(const Words& warnings) {
    if (recorder_) warn(study_.team, warnings);
    summary_.warnings.insert(summary_.warnings.end(), warnings.begin(), warnings.end());
  }

  template <class Work>
  void timed_output(const Work& work) {
    const Stopwatch clock;
    work();
    summary_.output_seconds += clock.seconds();
  }

  void write_frame() {
    if (!recorder_) return;
    timed_output([&] {
      const Snapshot snapshot(problem_, integrator_->state());
      integrator_->count_clipped(snapshot.clipped_values, snapshot.largest_clipped);
      recorder_->add_frame(integrator_->time(), snapshot);
    });
  }

  /// A state that hardly changes may be an unstable equilibrium, so its stability is tested, ever less often.
  bool has_reached_steady_state() {
    const Progress& progress = integrator_->progress();
    if (!specification_.time.steady_rate || progress.time < next_steady_test_ || progress.steps < 50) return false;
    if (rate_of_change(progress, trace_) > *specification_.time.steady_rate) return false;
    const auto stable = is_stable_state(problem_, integrator_->state(), progress);
    if (!stable)
      add_warnings(
          {"the state has stopped changing, but its stability cannot be tested on this grid, so the run goes on"});
    next_steady_test_ = stable ? 1.5 * progress.time : HUGE_VAL;
    return stable.value_or(false);
  }

  /// Steps to the next frame, unless a stop or a checkpoint falls due first. Returns whether one did.
  std::array<double, 2> step_towards(double target, ProgressDisplay& display) {
    Integrator& integrator = *integrator_;
    const SteppingAccount account(summary_);
    std::array<double, 2> due{};  // a stop, and a checkpoint
    while (integrator.time() < target && due[0] + due[1] == 0 && !is_steady_) {
      integrator.step(target);
      is_steady_ = has_reached_steady_state();
      trace_.record(integrator, is_steady_ ? integrator.time() : end_);
      due = {should_stop(study_.options, study_.clock) || integrator.is_at_option_limit() ? 1.0 : 0,
             recorder_ && since_checkpoint_.seconds() >= specification_.output.checkpoint_seconds ? 1.0 : 0};
      study_.team.reduce(due, MPI_MAX);
      display.show(integrator.time() / end_,
                   [&] { return fmt::format("t = {:.6g} of {:.6g}", integrator.time(), end_); });
    }
    return due;
  }

  void step_until_done() {
    Integrator& integrator = *integrator_;
    ProgressDisplay display(study_.team, study_.options, integrator.time() / end_);
    is_steady_ = is_resumed_ && has_reached_steady_state();
    while (integrator.time() < end_ && !is_steady_) {
      const double target = next_frame_time(integrator.time(), specification_.output.every, end_);
      const auto [stop, checkpoint] = step_towards(target, display);
      if (integrator.time() == target || is_steady_) write_frame();
      if (integrator.time() == end_ || is_steady_) break;
      if (stop != 0) {
        summary_.status = Status::stopped;
        summary_.reason = integrator.is_at_option_limit() ? "a PETSc option set this limit" : stop_reason(study_.team);
        return;
      }
      if (checkpoint == 0) continue;
      timed_output([&] { recorder_->checkpoint(integrator, true); });
      since_checkpoint_ = {};
    }
    if (is_steady_) summary_.reason = "a stable steady state was reached";
  }

  void summarise(const Snapshot& snapshot) {
    const Progress& progress = integrator_->progress();
    const auto whole = [](double count) { return static_cast<std::int64_t>(count); };
    summary_.directory = specification_.output.directory.string();
    summary_.time = progress.time;
    summary_.steps = whole(progress.steps);
    summary_.rejected_steps = whole(progress.rejected_steps);
    summary_.stencil_passes = whole(progress.stencil_passes);
    summary_.linear_solves = whole(progress.linear_solves);
    summary_.linear_iterations = whole(progress.linear_iterations);
    summary_.clipped_values = whole(progress.clipped_values + (recorder_ ? 0 : snapshot.clipped_values));
    summary_.largest_clipped = std::max(progress.largest_clipped, snapshot.largest_clipped);
    summary_.method = integrator_->method();
    summary_.ranks = study_.team.size();
    summary_.species = specification_.species_names();
    summary_.final = snapshot.statistics;
    for (double* seconds : {&summary_.solve_seconds, &summary_.output_seconds}) *seconds = study_.team.max(*seconds);
    for (std::int64_t* count : {&summary_.messages, &summary_.message_bytes, &summary_.reductions})
      study_.team.reduce({count, 1}, MPI_MAX);
    if (summary_.status == Status::done) summary_.outcome = classify(problem_, *integrator_, trace_);

    double peak = 0;
    for (int s = 0; s < problem_.species(); ++s) peak = std::max(peak, trace_.peak(s));
    if (summary_.largest_clipped > 30 * specification_.time.tolerance * peak) {
      add_warnings(
          {fmt::format("{} negative densities, down to -{:.3g}, were raised to zero. If the equations do drive a "
                       "species below zero, "
                       "declare it 'signed: true'; otherwise shorten the step",
                       summary_.clipped_values, summary_.largest_clipped)});
    }
  }

  Study& study_;
  const Specification& specification_;
  Problem problem_;
  Trace trace_;
  double end_, next_steady_test_ = 0;
  std::optional<Integrator> integrator_;
  std::optional<Recorder> recorder_;
  RunSummary summary_;
  Stopwatch since_checkpoint_;
  bool is_resumed_ = false, is_steady_ = false;
};

}  // namespace

double run_memory_bytes(const Specification& specification) {
  return specification.domain.grid.count() * stepping_bytes_per_cell(specification);
}

RunSummary simulate(Study& study, bool writes_files) {
  require_memory(study.team, study.specification.domain, run_memory_bytes(study.specification));
  return Run(study, writes_files).execute();
}

}  // namespace ecotone
