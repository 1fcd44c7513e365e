#include <fmt/core.h>

#include "cli/arguments.hpp"
#include "cli/process.hpp"
#include "petsc/collective.hpp"

namespace ecotone::cli {
namespace {

bool is_first_rank() { return Team(MPI_COMM_WORLD).rank() == 0; }

Status execute(const Arguments& arguments, const Console& console) {
  const auto print = [&](const auto& result, bool is_optional = false) {
    if (is_first_rank() && (arguments.json || !is_optional))
      console.print(arguments.json ? to_json(result) : to_text(result));
    return result;
  };
  const Options& options = arguments.options;
  if (arguments.command == Command::report) {
    const std::string page = report(arguments.file, options).string();
    if (is_first_rank()) console.print(arguments.json ? json_object({{"report", page}}) : page + "\n");
    return Status::done;
  }
  Experiment experiment = Experiment::from_file(arguments.file);
  for (const auto& [key, value] : arguments.overrides) experiment.set(key, value);
  if (arguments.command == Command::run) {
    const RunSummary summary = print(run(experiment, options), options.quiet);
    if (summary.status == Status::numerical_failure && is_first_rank())
      fmt::print(stderr, "ecotone: error: {}\n", summary.reason);
    return summary.status;
  }
  if (arguments.command == Command::sweep) return print(sweep(experiment, options), options.quiet).status;
  if (arguments.command == Command::verify) return print(verify(experiment, options)).status;
  if (arguments.command == Command::continuation) {
    const auto [low, high] = arguments.range;
    return print(continuation(experiment, arguments.key, low, high, arguments.branches, options)).status;
  }
  if (arguments.command == Command::analyze) {
    const bool has_patches = !print(analyze(experiment, options)).patches.empty();
    if (has_patches && options.output && !arguments.json && is_first_rank())
      console.print("\nThe results are in " + options.output->string() + "; patches.csv lists every patch.\n");
  }
  if (arguments.command == Command::eigen) print(eigen(experiment, options));
  if (arguments.command == Command::check) print(check(experiment, options));
  if (arguments.command == Command::threshold)
    print(threshold(experiment, arguments.key, arguments.range[0], arguments.range[1], options));
  return Status::done;
}

Status main(std::vector<std::string> words) {
  Console console(words);
  last_words() = [console](const std::string& message) { console.report(Status::output_failure, message); };
  std::optional<Session> session;
  try {
    const Arguments arguments = parse_arguments(std::move(words));
    if (!arguments.reply.empty()) {
      if (is_first_process()) console.print(arguments.reply);
      return Status::done;
    }
    prepare_process(arguments.command == Command::run || arguments.command == Command::sweep ||
                    arguments.command == Command::continuation);
    session.emplace(arguments.petsc_options);
    const Status status = execute(arguments, console);
    if (is_first_rank()) warn_of_unused_options();
    return status;
  } catch (const Error& error) {
    return console.fail(error.status(), error.what());
  } catch (const std::bad_alloc&) {
    return console.fail(Status::bad_input, "out of memory; use fewer cells or more nodes");
  } catch (const std::exception& error) {
    return console.fail(Status::numerical_failure, error.what());
  }
}

}  // namespace
}  // namespace ecotone::cli

int main(int count, char** words) {
  return static_cast<int>(ecotone::cli::main({words + 1, words + count}));
}  // NOLINT(bugprone-exception-escape)
