#include "sweep/sweep_case.hpp"

#include <numbers>

#include "formula/symbols.hpp"
#include "simulation/run.hpp"
#include "text/fail.hpp"
#include "verdicts/analyze.hpp"
#include "verification/verify.hpp"

namespace ecotone {
namespace {

void add_number(Row& row, std::string column, const std::optional<double>& value) {
  row.emplace_back(std::move(column), value && !std::isnan(*value) ? fmt::format("{:.10g}", *value) : "");
}

void add_analysis(const Analysis& analysis, Row& row) {
  const Turing& turing = analysis.turing;
  row.insert(row.end(), {{"permanence", name(analysis.permanence.verdict)},
                         {"turing", name(turing.verdict)},
                         {"dies_out", join(analysis.permanence.dies_out, " ")}});
  const Equilibrium* equilibrium = nullptr;  // a stable one if there is one
  for (const auto& one : analysis.equilibria) {
    if (one.coexistence && (equilibrium == nullptr || equilibrium->stability != Stability::stable)) equilibrium = &one;
  }
  const bool is_uniform = equilibrium != nullptr && analysis.is_uniform;
  const Spectrum spectrum =
      analysis.steady_state ? analysis.steady_state->eigenvalues : (is_uniform ? equilibrium->eigenvalues : Spectrum());
  row.emplace_back("stability", analysis.steady_state ? name(analysis.steady_state->stability)
                                                      : (is_uniform ? name(equilibrium->stability) : ""));
  add_number(row, "leading_eigenvalue", spectrum.empty() ? std::nullopt : std::optional(spectrum[0].real()));
  add_number(row, "critical_diffusion_ratio", turing.critical_diffusion_ratio);
  add_number(row, "turing_growth_rate", turing.fastest ? std::optional(turing.fastest->growth_rate) : std::nullopt);
  add_number(row, "turing_wavelength",
             turing.fastest && turing.fastest->growth_rate > 0
                 ? std::optional(2 * std::numbers::pi / std::sqrt(turing.fastest->mu))
                 : std::nullopt);
  for (std::size_t s = 0; s < analysis.species.size(); ++s) {
    add_number(row, analysis.species[s] + "_equilibrium",
               equilibrium != nullptr ? std::optional(equilibrium->state[s]) : std::nullopt);
  }
  for (const auto& invasion : analysis.permanence.invasions) {
    const std::string column = fmt::format("sigma_{}_into_{}", invasion.species,
                                           invasion.residents.empty() ? "empty" : join(invasion.residents, "_"));
    if (invasion.sigma) add_number(row, column, invasion.sigma->value);
  }
}

void add_run(const RunSummary& summary, Row& row) {
  const Outcome& outcome = summary.outcome;
  row.insert(row.end(), {{"outcome", name(outcome.label)}, {"died_out", join(outcome.died_out, " ")}});
  add_number(row, "time", summary.time);
  add_number(row, "wavelength", outcome.wavelength);
  add_number(row, "period", outcome.period);
  add_number(row, "amplitude", outcome.amplitude);
  add_number(row, "rate_of_change", outcome.rate_of_change);
  add_number(row, "spatial_variation", outcome.spatial_variation);
  add_number(row, "clipped_values", static_cast<double>(summary.clipped_values));
  for (std::size_t s = 0; s < summary.species.size(); ++s) {
    add_number(row, summary.species[s] + "_mean", summary.final[s].mean);
    add_number(row, summary.species[s] + "_min", summary.final[s].min);
    add_number(row, summary.species[s] + "_max", summary.final[s].max);
  }
}

void add_verification(const Verification& verification, Row& row) {
  const auto count = [&](Check::Status status) {
    return std::ranges::count(verification.checks, status, &Check::status);
  };
  row.emplace_back("verification", name(count(Check::Status::disagrees) > 0
                                            ? Check::Status::disagrees
                                            : (count(Check::Status::agrees) > 0 ? Check::Status::agrees
                                                                                : Check::Status::inconclusive)));
  for (const auto status : {Check::Status::agrees, Check::Status::disagrees, Check::Status::inconclusive})
    row.emplace_back(name(status), std::to_string(count(status)));
}

/// A case keeps its own directory only if the file lists `output.formats`. Returns false if it was stopped.
bool add_simulation(const Team& team, const Study& parent, Document document, std::int64_t number, Row& row) {
  const OutputSettings& output = parent.specification.output;
  const bool writes_files = output.formats_given && (output.hdf5 || output.vtk);
  Options options;
  options.comm = team.comm();
  options.quiet = true;
  options.output = output.directory / fmt::format("cases/{:06}", number);
  options.restart = parent.options.restart;
  options.overwrite = true;
  if (parent.options.max_seconds) options.max_seconds = *parent.options.max_seconds - parent.clock.seconds();
  Study study(std::move(document), options, Purpose::run);
  try {
    add_analysis(analyze(team, study.specification, {}, false), row);
  } catch (const Error& error) {  // the run itself may still succeed
    row[1].second = std::string("no analysis: ") + error.what();
  }
  const RunSummary summary = simulate(study, writes_files);
  if (summary.status == Status::numerical_failure) fail(summary.status, "{}", summary.reason);
  add_run(summary, row);
  return summary.status == Status::done;
}

}  // namespace

std::vector<std::size_t> case_position(const SweepSettings& sweep, std::int64_t number) {
  std::vector<std::size_t> position(sweep.axes.size());
  for (std::size_t k = position.size(); k-- > 0; number /= std::ssize(sweep.axes[k].values))
    position[k] = number % sweep.axes[k].values.size();
  return position;
}

Document case_document(const Document& base, const SweepSettings& sweep, std::int64_t number) {
  Document document{{Node::Kind::map, {}, {}, {}, base.root.line}, base.name, base.directory};
  for (std::size_t k = 0; k < base.root.keys.size(); ++k) {
    if (base.root.keys[k] == "sweep") continue;
    document.root.keys.push_back(base.root.keys[k]);
    document.root.items.push_back(base.root.items[k]);
  }
  const auto position = case_position(sweep, number);
  for (std::size_t k = 0; k < position.size(); ++k)
    set_value(document.root, split_key(document.root, sweep.axes[k].key), sweep.axes[k].values[position[k]]);
  return document;
}

Purpose purpose_of(const SweepSettings& sweep) {
  return std::array{Purpose::analyze, Purpose::run, Purpose::verify}.at(static_cast<std::size_t>(sweep.task));
}

std::int64_t case_count(const SweepSettings& sweep) {
  std::int64_t cases = 1;
  for (const auto& axis : sweep.axes) cases *= std::ssize(axis.values);
  return cases;
}

void check_cases(const Study& study, const SweepSettings& sweep) {
  const std::int64_t cases = case_count(sweep);
  std::optional<Error> first_error;
  for (std::int64_t k = 0; k < std::min<std::int64_t>(cases, 64); ++k) {
    try {
      const Words unused =
          specify_together(study.team,
                           case_document(study.document, sweep, cases <= 64 ? k : k * 2'654'435'761 % cases),
                           purpose_of(sweep))
              .unused_definitions;
      for (const auto& axis : sweep.axes) {
        if (std::ranges::count(unused, plain_symbols(axis.key)) > 0)
          refuse("{}: sweep.vary.{}: no formula uses this name, so every case would be the same", study.document.name,
                 axis.key);
      }
      return;
    } catch (const Error& error) {
      if (!first_error) first_error = error;
    }
  }
  if (first_error) throw Error(*first_error);
}

std::optional<Row> do_case(const Team& team, const Study& study, const SweepSettings& sweep, std::int64_t number) {
  Row row{{"status", "ok"}, {"reason", ""}};
  try {
    Document document = case_document(study.document, sweep, number);
    if (sweep.task == SweepSettings::Task::run)
      return add_simulation(team, study, std::move(document), number, row) ? std::optional(row) : std::nullopt;
    const Specification specification = specify_together(team, document, purpose_of(sweep));
    if (sweep.task == SweepSettings::Task::analyze) {
      add_analysis(analyze(team, specification), row);
    } else {
      Analysis analysis;
      const Verification verification = verify_predictions(team, specification, {}, &analysis);
      add_analysis(analysis, row);
      add_verification(verification, row);
    }
  } catch (const Error& error) {
    if (error.status() == Status::output_failure) throw;
    row[0].second = "failed";
    row[1].second = error.what();
  }
  return row;
}

}  // namespace ecotone
