#include "commands/study.hpp"

#include <fstream>

#include "output/checkpoint.hpp"
#include "output/frame_series.hpp"
#include "output/json.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

std::string file_checksum(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);
  std::string sum, block(1U << 20U, '\0');
  while (file.read(block.data(), std::ssize(block)) || file.gcount() > 0)
    sum = checksum(sum.append(checksum({block.data(), static_cast<std::size_t>(file.gcount())})));
  return "a file with checksum " + sum;
}

}  // namespace

Team team_of(MPI_Comm comm) {
  if (PetscInitializeCalled == PETSC_FALSE) refuse("create an ecotone::Session before calling the library");
  return Team(comm);
}

Specification specify_together(const Team& team, const Document& document, Purpose purpose) {
  Specification specification;
  team.together([&] { specification = specify(document, purpose); });
  return specification;
}

Study::Study(Document source, const Options& chosen, Purpose purpose)
    : options(chosen), document(std::move(source)), duplicate_(team_of(chosen.comm), 0), team(duplicate_.team()) {
  const Node* output = document.root.find("output");
  if (options.output && document.root.kind == Node::Kind::map &&
      (output == nullptr || output->kind == Node::Kind::map || output->kind == Node::Kind::null)) {
    set_value(document.root, {"output", "directory"}, Node::scalar(options.output->string()));
  }
  specification = specify_together(team, document, purpose);
  if (options.output) specification.output.directory = *options.output;
  warn(team, specification.warnings);
}

std::string Study::resolved_yaml() const { return to_yaml(resolved(document, specification)); }

std::map<std::string, std::string> Study::identity() const {
  auto values = specification.identity;
  for (const auto& [key, path] : specification.input_files)
    values[key] = team.broadcast(team.rank() == 0 ? file_checksum(path) : "");
  return values;
}

ResultDirectory::Mode Study::mode() const {
  using enum ResultDirectory::Mode;
  return options.restart ? resume : (options.overwrite ? overwrite : fresh);
}

std::vector<std::filesystem::path> Study::inputs() const {
  std::vector<std::filesystem::path> paths;
  for (const auto& raster : specification.rasters) paths.push_back(raster.path);
  return paths;
}

ResultDirectory::NameTest Study::result_files() const {
  return [this](const std::string& name) {
    return name == result_name_ + ".json" || FrameSeries::would_write(result_name_, 1, name);
  };
}

void Study::reserve_directory(const std::string& command, const std::string& result_name) {
  command_ = command;
  result_name_ = result_name;
  ResultDirectory::check(team, specification.output.directory, command, mode(), result_files(), inputs());
}

ResultDirectory& Study::directory() {
  return directory_
             ? *directory_
             : directory_.emplace(team, specification.output.directory, command_, mode(), result_files(), inputs());
}

FieldSink Study::field_sink() {
  if (command_.empty()) return {};
  return [this](const Problem& problem, const Words& names, const Fields& fields) {
    if (names.empty()) return;
    NamedFields named;
    for (int k = 0; k < fields.species(); ++k) named.push_back({names[k], fields[k]});
    FrameSeries(directory(), problem.habitat(), result_name_, names, specification.output).add(0, named);
  };
}

void Study::save(const std::string& json) {
  if (command_.empty()) return;
  Json stored = Json::parse(json);
  stored["experiment"] = resolved_yaml();
  if (directory().is_free("experiment.yaml")) directory().write("experiment.yaml", resolved_yaml());
  directory().write(result_name_ + ".json", dump(stored));
}

void require_same_identity(const std::map<std::string, std::string>& stored,
                           const std::map<std::string, std::string>& current, const std::filesystem::path& directory) {
  auto keys = stored;
  keys.insert(current.begin(), current.end());
  Words changes;
  for (const auto& [key, ignored] : keys) {
    const auto value = [&name = key](const auto& map) {
      return map.contains(name) ? std::string(trim(map.at(name))) : "not set";
    };
    if (value(stored) != value(current) && changes.size() < 6)
      changes.push_back(fmt::format("{} was {} and is now {}", key, excerpt(value(stored)), excerpt(value(current))));
  }
  if (changes.empty()) return;
  refuse(
      "cannot restart in {}, because the experiment has changed: {}. Change it back, or start afresh with --overwrite "
      "or another --output",
      directory.string(), join(changes, "; "));
}

}  // namespace ecotone
