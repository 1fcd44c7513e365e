#include "commands/result_files.hpp"
#include "solvers/eigen_problem.hpp"

namespace ecotone {

Eigenvalues eigen(const Experiment& experiment, const Options& options) {
  Study study(experiment.document(), options, Purpose::eigen);
  Specification& specification = study.specification;
  specification.species.clear();  // a model in the same file plays no part
  specification.kinetics.parameters.clear();
  ResultFiles files(study, options, specification.output.directory_given, "eigen", "eigen");
  Eigenvalues result = solve_eigen_section(study.team, specification, files.field_sink());
  files.save(to_json(result));
  return result;
}

}  // namespace ecotone
