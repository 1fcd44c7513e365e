#include "verdicts/threshold.hpp"
#include "commands/result_files.hpp"

namespace ecotone {

Thresholds threshold(const Experiment& experiment, const std::string& key, double low, double high,
                     const Options& options) {
  Experiment typical = experiment;  // the file need not give the key that is varied
  if (find_value(typical.document().root, split_key(typical.document().root, key)) == nullptr && std::isfinite(high))
    typical.set(key, high);
  const Study study(typical.document(), options, Purpose::analyze);
  ResultFiles files(study, options, options.output.has_value(), "threshold", "thresholds");
  Thresholds result = find_thresholds(study.team, study.document, key, low, high);
  files.save(to_json(result));
  return result;
}

}  // namespace ecotone
