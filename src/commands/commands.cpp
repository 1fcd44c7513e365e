// The public functions, each a thin layer over one study.
#include "output/recorder.hpp"
#include "simulation/initial_state.hpp"
#include "simulation/run.hpp"
#include "sweep/sweep_case.hpp"
#include "text/decode.hpp"
#include "text/fail.hpp"
#include "verdicts/analyze.hpp"
#include "verdicts/threshold.hpp"
#include "verification/verify.hpp"

namespace ecotone {
namespace {

std::string read_on_first_rank(const Team& team, const std::filesystem::path& path, std::size_t limit) {
  std::string bytes;
  team.on_first([&] { bytes = read_file(path, limit); });
  return team.broadcast(bytes);
}

/// A request to stop holds for one command.
struct StopScope {
  StopScope() = default;
  StopScope(const StopScope&) = delete;
  StopScope& operator=(const StopScope&) = delete;
  ~StopScope() { forget_stop_request(); }
};

}  // namespace

Experiment::Experiment(Document document) : document_(std::make_shared<const Document>(std::move(document))) {}

Experiment Experiment::from_file(const std::filesystem::path& path, MPI_Comm comm) {
  return Experiment({parse_yaml(read_on_first_rank(team_of(comm), path, max_experiment_bytes), path.string()),
                     path.string(), path.parent_path()});
}

Experiment Experiment::from_text(const std::string& yaml, const std::filesystem::path& directory) {
  return Experiment({parse_yaml(yaml, "experiment"), "experiment", directory});
}

Experiment& Experiment::set(const std::string& key, const std::string& value) {
  // Only brackets, braces and quotes call for YAML, so a formula or a path needs no quoting.
  Node node = trim(value).find_first_of("[{\"'") == 0 ? parse_yaml(value, "--set " + key) : Node::scalar(value);
  const std::function<void(Node&)> detach = [&](Node& part) {
    part.line = 0;
    std::for_each(part.items.begin(), part.items.end(), detach);
  };
  detach(node);
  Document changed = *document_;
  set_value(changed.root, split_key(changed.root, key), std::move(node));
  document_ = std::make_shared<const Document>(std::move(changed));
  return *this;
}

Experiment& Experiment::set(const std::string& key, double value) { return set(key, fmt::format("{}", value)); }

RunSummary run(const Experiment& experiment, const Options& options) {
  const StopScope scope;
  Study study(experiment.document(), options, Purpose::run);
  return simulate(study, true);
}

Analysis analyze(const Experiment& experiment, const Options& options) {
  Study study(experiment.document(), options, Purpose::analyze);
  if (options.output) study.reserve_directory("analyze", "analysis");
  Analysis analysis = analyze(study.team, study.specification, study.field_sink());
  study.save(to_json(analysis));
  return analysis;
}

Eigenvalues eigen(const Experiment& experiment, const Options& options) {
  Study study(experiment.document(), options, Purpose::eigen);
  Specification& specification = study.specification;
  specification.species.clear();  // a model in the same file plays no part
  specification.kinetics.parameters.clear();
  if (specification.output.directory_given) study.reserve_directory("eigen", "eigen");
  Eigenvalues result = solve_eigen_problem(Ladder(study.team, specification, Effort::scalar),
                                           specification.eigen.value_or(EigenSettings()), true, study.field_sink());
  study.save(to_json(result));
  return result;
}

Thresholds threshold(const Experiment& experiment, const std::string& key, double low, double high,
                     const Options& options) {
  Experiment typical = experiment;  // the file need not give the key that is varied
  if (find_value(typical.document().root, split_key(typical.document().root, key)) == nullptr && std::isfinite(high))
    typical.set(key, high);
  Study study(typical.document(), options, Purpose::analyze);
  if (options.output) study.reserve_directory("threshold", "thresholds");
  Thresholds result = find_thresholds(study.team, study.document, key, low, high);
  study.save(to_json(result));
  return result;
}

Verification verify(const Experiment& experiment, const Options& options) {
  Study study(experiment.document(), options, Purpose::verify);
  const std::string predictions =
      options.predictions ? " " + decode_text(read_on_first_rank(study.team, *options.predictions, 100'000'000),
                                              options.predictions->string())
                          : "";
  if (options.output) study.reserve_directory("verify", "verification");
  Verification result = verify_predictions(study.team, study.specification, predictions);
  study.save(to_json(result));
  return result;
}

SweepSummary sweep(const Experiment& experiment, const Options& options) {
  const StopScope scope;
  Study study(experiment.document(), options, Purpose::sweep);
  return run_sweep(study);
}

Plan check(const Experiment& experiment, const Options& options) {
  const Study study(experiment.document(), options, Purpose::check);
  const Specification& specification = study.specification;
  const OutputSettings& output = specification.output;
  Plan plan{study.resolved_yaml(), specification.domain.grid.count(), frame_count(specification), 0, 0,
            specification.warnings};
  const auto species = static_cast<double>(specification.species.size()), state = 8 * plan.cells * species;
  const double frame = state + (specification.domain.inside ? 9 * plan.cells : 0);
  plan.memory_bytes = species > 0 ? run_memory_bytes(specification) : 900 * plan.cells;
  plan.disk_bytes = plan.frames * (frame * ((output.hdf5 ? 1 : 0) + (output.vtk ? 4.0 / 3 : 0)) + 60 * species) +
                    (plan.frames > 0 ? 2 * 4 * state : 0);
  if (specification.sweep) check_cases(study, *specification.sweep);

  Words warnings;
  try {
    require_memory(study.team, specification.domain, plan.memory_bytes);
  } catch (const Error& error) {  // it may be meant for a cluster, unless no cluster would do
    if (plan.memory_bytes > 1e13) throw;
    warnings.emplace_back(error.what());
  }
  // The values are checked cell by cell, on a coarser grid if this one is large.
  Grid grid = specification.domain.grid;
  const double thinning = std::max(1.0, std::pow(grid.count() / 2e6, 1.0 / std::max(grid.dimension, 1)));
  for (Index& cells : grid.cells) cells = std::max<Index>(1, static_cast<Index>(static_cast<double>(cells) / thinning));
  if (warnings.empty()) {
    const Problem problem(study.team, specification, grid);
    (void)initial_state(problem, warnings);
    study.team.together([&] {
      if (!specification.eigen) return;
      (void)Diffusion(problem.habitat(), specification.eigen->transport);
      (void)Coefficient(problem.habitat(), specification.eigen->weight).cell_means();
    });
  }
  warn(study.team, warnings);
  plan.warnings.insert(plan.warnings.end(), warnings.begin(), warnings.end());
  return plan;
}

}  // namespace ecotone
