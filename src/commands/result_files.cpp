#include "commands/result_files.hpp"

#include "output/frame_series.hpp"
#include "output/json.hpp"

namespace ecotone {

ResultFiles::ResultFiles(const Study& study, const Options& options, bool are_wanted, std::string command,
                         std::string stem)
    : study_(study),
      are_wanted_(are_wanted),
      stem_(std::move(stem)),
      destination_(destination_of(study.specification, options)),
      footprint_{std::move(command), [this](const std::string& name) {
                   return name == stem_ + ".json" || FrameSeries::would_write(stem_, 1, name);
                 }} {
  if (are_wanted_) ResultDirectory::check(study.team, destination_, footprint_);
}

ResultDirectory& ResultFiles::directory() {
  return directory_ ? *directory_ : directory_.emplace(study_.team, destination_, footprint_);
}

FieldSink ResultFiles::field_sink() {
  if (!are_wanted_) return {};
  return [this](const Problem& problem, const Words& names, const Fields& fields) {
    if (names.empty()) return;
    NamedFields named;
    for (int k = 0; k < fields.species(); ++k) named.push_back({names[k], fields[k]});
    FrameSeries series(directory(), problem.habitat(), stem_, names, study_.specification.output, 1);
    series.add(0, named);
    series.sync();
  };
}

void ResultFiles::save(const std::string& json) {
  if (!are_wanted_) return;
  Json stored = Json::parse(json);
  stored["experiment"] = study_.resolved_yaml();
  if (directory().is_free("experiment.yaml")) directory().write("experiment.yaml", study_.resolved_yaml());
  directory().write(stem_ + ".json", dump(stored));
  directory().sync();
}

}  // namespace ecotone
