#include "cli/arguments.hpp"

#include <CLI/CLI.hpp>

#include "cli/process.hpp"
#include "text/fail.hpp"
#include "text/words.hpp"

namespace ecotone::cli {
namespace {

void add_branch_options(CLI::App& command, BranchSettings& settings) {
  command.add_option("--at", settings.at, "Put a point at exactly this value on every branch; repeatable")
      ->type_name("VALUE")
      ->allow_extra_args(false);
  const auto add_limit = [&](const char* name, int& limit, const char* meaning) {
    command.add_option(name, limit, meaning)->type_name("N")->capture_default_str();
  };
  add_limit("--max-depth", settings.max_depth, "Switches between a starting state and a branch");
  add_limit("--max-branches", settings.max_branches, "Branches in all");
  add_limit("--max-points", settings.max_points, "Points on one branch");
  add_limit("--max-unstable", settings.max_unstable, "Growing eigenvalues beyond which crossings are not sought");
}

void add_commands(CLI::App& app, Arguments& arguments, Words& overrides) {
  Options& options = arguments.options;
  const auto add = [&](Command kind, const char* name, const char* job) {
    CLI::App* command = app.add_subcommand(name, job);
    command->callback([&arguments, kind] { arguments.command = kind; });
    command->add_flag("--json", arguments.json, "Print one JSON document and nothing else");
    command->add_flag("-q,--quiet", options.quiet, "Show no progress");
    return command;
  };
  const auto add_study = [&](Command kind, const char* name, const char* job) {
    CLI::App* command = add(kind, name, job);
    command->add_option("FILE", arguments.file, "The experiment, in YAML")->required();
    command->add_option("--set", overrides, "Override a dotted key, as in model.parameters.E=1.2")
        ->type_name("KEY=VALUE")
        ->allow_extra_args(false);
    command
        ->add_option_function<std::string>(
            "-o,--output", [&](const std::string& path) { options.output = path; }, "Where results go")
        ->type_name("DIR");
    command->add_flag("--overwrite", options.overwrite, "Replace earlier results");
    command->footer("Everything after -- goes to PETSc.");
    return command;
  };
  const auto add_time_limit = [&](CLI::App* command, const char* effect) {
    command
        ->add_option_function<double>(
            "--max-seconds", [&](double seconds) { options.max_seconds = seconds; }, effect)
        ->check(CLI::NonNegativeNumber);
  };
  const auto add_long_study = [&](Command kind, const char* name, const char* job) {
    CLI::App* command = add_study(kind, name, job);
    command->add_flag("--restart", options.restart, "Go on from where it stopped, or start if it never did")
        ->excludes("--overwrite");
    add_time_limit(command, "Stop after this long, ready for --restart");
    return command;
  };

  add_long_study(Command::run, "run", "Simulate");
  CLI::App* analyze =
      add_study(Command::analyze, "analyze", "Equilibria, permanence, Turing instability and the papers' criteria");
  analyze->alias("analyse");
  CLI::App* eigen = add_study(Command::eigen, "eigen", "Principal eigenvalues of the file's eigen section");
  for (CLI::App* command : {analyze, eigen})
    command->add_flag("--sensitivity", options.sensitivity,
                      "Add each rate's derivatives by the parameters, and maps of them");
  CLI::App* threshold = add_study(Command::threshold, "threshold", "Every value of a key at which a verdict changes");
  CLI::App* continuation = add_study(Command::continuation, "continue",
                                     "Follow steady states and cycles through a key: a bifurcation diagram");
  for (CLI::App* command : {threshold, continuation}) {
    command->add_option("--vary", arguments.key, "A dotted key, such as model.parameters.E")
        ->required()
        ->type_name("KEY");
    command->add_option("--between", arguments.range, "The range to search")->required()->type_name("LOW HIGH");
  }
  add_branch_options(*continuation, arguments.branches);
  add_time_limit(continuation, "Stop after this long, and keep what was found");
  add_study(Command::verify, "verify", "Predict, simulate and compare")
      ->add_option_function<std::string>(
          "--predictions", [&](const std::string& path) { options.predictions = path; },
          "Test these, written as analyze --json writes them")
      ->type_name("FILE");
  add_long_study(Command::sweep, "sweep", "Do every case of the file's sweep section")
      ->add_option("--ranks-per-case", options.ranks_per_case, "MPI ranks that share one case");
  add(Command::report, "report", "Write DIR/report.html")
      ->add_option("DIR", arguments.file, "A directory of results")
      ->required();
  add_study(Command::check, "check", "Validate, print the resolved experiment, and estimate memory and disk");
  add(Command::models, "models", "List the models");
  add(Command::init, "init", "Print a commented starter file")
      ->add_option("MODEL", arguments.file, "One of 'ecotone models'")
      ->required();
}

}  // namespace

Arguments parse_arguments(std::vector<std::string> words) {
  Arguments arguments;
  if (const auto divider = std::find(words.begin(), words.end(), "--"); divider != words.end()) {
    arguments.petsc_options.assign(divider + 1, words.end());
    words.erase(divider, words.end());
  }
  CLI::App app("Ecotone: do a predator and its prey persist in this habitat, and do patterns form?", "ecotone");
  app.set_version_flag("--version", "ecotone " + version());
  app.require_subcommand(1);
  app.footer(
      "Exit status: 0 done, 1 verify found a disagreement, 2 bad input, 3 numerical failure, 4 output failure,\n5 "
      "stopped early, keeping what was done.");
  Words overrides, names;
  add_commands(app, arguments, overrides);
  for (const CLI::App* command : app.get_subcommands({})) names.push_back(command->get_name());
  if (words.empty()) refuse("a command is missing\n{}", app.help());
  if (words[0] == "help") words[0] = "--help";
  if (!words[0].starts_with('-') && words[0] != "analyse" && std::count(names.begin(), names.end(), words[0]) == 0) {
    refuse("there is no command '{}'; {}", excerpt(words[0]), suggest(words[0], names));
  }
  std::reverse(words.begin(), words.end());
  try {
    app.parse(words);
  } catch (const CLI::ParseError& error) {
    std::ostringstream reply;
    if (error.get_exit_code() != 0) refuse("{}; see 'ecotone --help'", error.what());
    app.exit(error, reply);
    arguments.reply = reply.str();
    return arguments;
  }
  if (arguments.options.output && arguments.options.output->empty()) refuse("--output: the directory's name is empty");
  for (const auto& text : overrides) {
    const auto equals = text.find('=');
    if (equals == std::string::npos) refuse("--set {}: write KEY=VALUE, as in model.parameters.E=1.2", excerpt(text));
    arguments.overrides.emplace_back(trim(text.substr(0, equals)), text.substr(equals + 1));
  }
  if (arguments.command == Command::models) arguments.reply = describe_models(arguments.json);
  if (arguments.command == Command::init)
    arguments.reply =
        arguments.json ? json_object({{"experiment", starter_file(arguments.file)}}) : starter_file(arguments.file);
  return arguments;
}

}  // namespace ecotone::cli
