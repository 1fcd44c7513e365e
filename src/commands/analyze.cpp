#include "verdicts/analyze.hpp"
#include "commands/result_files.hpp"

namespace ecotone {

Analysis analyze(const Experiment& experiment, const Options& options) {
  const Study study(experiment.document(), options, Purpose::analyze);
  ResultFiles files(study, options, options.output.has_value(), "analyze", "analysis");
  Analysis analysis = analyze(study.team, study.specification, files.field_sink());
  files.save(analysis);
  return analysis;
}

}  // namespace ecotone
