#pragma once

#include "commands/console.hpp"
#include "output/directory.hpp"
#include "petsc/handle.hpp"
#include "solvers/eigen_problem.hpp"

namespace ecotone {

/// What every command starts with: its own communicator, PETSc's errors caught, and the validated experiment.
class Study {
 public:
  Study(Document source, const Options& chosen, Purpose purpose);

  /// The resolved experiment as YAML.
  [[nodiscard]] std::string resolved_yaml() const;
  /// `Specification::identity`, with a checksum of each input file. Collective.
  [[nodiscard]] std::map<std::string, std::string> identity() const;
  [[nodiscard]] ResultDirectory::Mode mode() const;
  [[nodiscard]] std::vector<std::filesystem::path> inputs() const;

  /// For a command that gives one JSON document and perhaps fields: makes it write them. The directory is
  /// checked now, and touched only when there is something to write.
  void reserve_directory(const std::string& command, const std::string& result_name);
  /// Writes the fields as a one-frame series; empty if there is no directory.
  FieldSink field_sink();
  void save(const std::string& json);

  const Options& options;
  Stopwatch clock;
  Document document;

 private:
  [[nodiscard]] ResultDirectory::NameTest result_files() const;
  ResultDirectory& directory();

  Subteam duplicate_;
  petsc::QuietErrors quiet_;
  std::optional<ResultDirectory> directory_;
  std::string command_, result_name_;

 public:
  Team team;
  Specification specification;
};

/// Refuses to go on without a `Session`.
Team team_of(MPI_Comm comm);

/// `specify` on every rank, with one error between them. Collective.
Specification specify_together(const Team& team, const Document& document, Purpose purpose);

/// Refuses to go on from results of another experiment, naming the keys that differ.
void require_same_identity(const std::map<std::string, std::string>& stored,
                           const std::map<std::string, std::string>& current, const std::filesystem::path& directory);

}  // namespace ecotone
