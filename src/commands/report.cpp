// Gathers what a directory holds, and what follows from its experiment, for the report page.
#include "commands/study.hpp"
#include "output/text.hpp"
#include "report/page.hpp"
#include "report/stored_data.hpp"
#include "text/decode.hpp"
#include "text/fail.hpp"
#include "verdicts/analyze.hpp"
#include "verdicts/turing.hpp"

namespace ecotone {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t most_bytes = 1'000'000'000;

Json stored_document(const fs::path& path) {
  if (!fs::exists(path)) return {};
  Json document = Json::parse(read_file(path, most_bytes), nullptr, false);
  if (!document.is_object()) refuse("{}: the file is damaged: it is not a JSON object", path.string());
  return document;
}

/// Both rates on a grid over the phase plane, whose zero contours are the nullclines. A memory is at its equilibrium.
Json nullcline_data(const Specification& specification, const Analysis& analysis, const Json& series) {
  Expressions rates = specification.reactions();
  const Kinetics& kinetics = specification.kinetics;
  if (kinetics.model->memory)
    rates = {rates[0], substitute(rates[1], variable::only(2), kinetics.terms.at(kinetics.model->memory->term))};
  if (rates.size() != 2 || (variables_of(rates) & ~variable::species) != 0) return {};
  constexpr int points = 120;
  std::array<std::vector<double>, 2> axes;
  for (int s = 0; s < 2; ++s) {
    std::vector<double> values{0};
    for (const auto& equilibrium : analysis.equilibria)
      values.push_back(equilibrium.state[s] * (equilibrium.coexistence && series.is_null() ? 1.8 : 1));
    for (const Json& mean : series.is_null() ? Json::array() : series["columns"][1 + 3 * s]) values.push_back(mean);
    const auto [low, high] = std::ranges::minmax(values);
    for (int k = 0; k < points; ++k)
      axes[s].push_back(1.15 * (low + (high > low ? high - low : 1) * (k + 0.02) / (points - 1)));
  }
  const Program program(rates);
  Json data{{"axes", axes}, {"rates", {Json::array(), Json::array()}}};
  for (const double v : axes[1]) {
    for (int s = 0; s < 2; ++s) data["rates"][s].push_back(Json::array());
    for (const double u : axes[0]) {
      const auto values = program.evaluate(std::array{u, v});
      for (int s = 0; s < 2; ++s) data["rates"][s].back().push_back(static_cast<float>(values[s]));
    }
  }
  return data;
}

Json dispersion_data(const Specification& specification, const Analysis& analysis) {
  const auto& equilibria = analysis.equilibria;
  if (specification.is_ode() || !why_no_modes(specification).empty() || equilibria.empty() ||
      !equilibria.back().coexistence)
    return {};
  const Turing& turing = analysis.turing;
  const auto dispersion = dispersion_at(specification, WellMixed(specification),
                                        equilibria[turing.equilibrium.value_or(equilibria.size() - 1)]);
  if (!dispersion) return {};
  const double first = turing.fastest ? turing.fastest->mu : std::pow(3 / specification.domain.grid.size[0], 2);
  const double reach = turing.band && std::isfinite((*turing.band)[1])
                           ? std::max(1.6 * (*turing.band)[1], 1.2 * first)
                           : (turing.peak ? 4 * std::max(turing.peak->mu, first) : 30 * first);
  const auto add = [](Json& curve, const Mode& mode) {
    curve["mu"].push_back(mode.mu);
    curve["growth"].push_back(mode.growth_rate);
  };
  Json data{{"curve", Json::object()}, {"modes", Json::object()}};
  for (int k = 0; k <= 300; ++k) add(data["curve"], dispersion->at(reach * k * k / 90'000));
  for (const Mode& mode :
       specification.domain.inside ? turing.modes : lowest_box_modes(specification.domain, *dispersion, reach, 1500))
    add(data["modes"], mode);
  return data;
}

void add_theory(const Specification& specification, Json& data) {
  data["title"] = specification.title;
  data["equations"] = specification.kinetics.equations;
  data["values"] = specification.kinetics.values;
  data["species"] = specification.species_names();
  if (specification.kinetics.model == nullptr) return;
  data["model"] = specification.kinetics.model->name;
  const bool is_costly = !specification.has_uniform_states() && specification.domain.grid.count() > 300'000;
  if (data.contains("sweep") || is_costly) return;
  const Analysis analysis = analyze(Team(MPI_COMM_SELF), specification);
  data["analysis"] = json_of(analysis);
  data["headlines"] = headlines(analysis);
  data["nullclines"] = nullcline_data(specification, analysis, data["series"]);
  data["dispersion"] = dispersion_data(specification, analysis);
}

Json gather(const fs::path& directory) {
  if (!fs::is_directory(directory))
    refuse("{}: no such directory; give the one that --output named", directory.string());
  Json data{{"series", table_data(directory / "series.csv", 60'000)}, {"notes", Json::array()}};
  std::string yaml;
  for (const char* kind : {"eigen", "thresholds", "sweep", "analysis", "verification", "summary"}) {
    Json document = stored_document(directory / (std::string(kind) + ".json"));
    if (document.is_null()) continue;
    yaml = document.value("experiment", yaml);
    data[kind] = std::move(document);
  }
  if (!data["series"].is_null()) yaml = read_file(directory / "experiment.yaml", max_experiment_bytes);
  if (yaml.empty())
    refuse("{} holds no results; run, analyze, verify or sweep with --output first", directory.string());
  data["experiment"] = yaml;
  try {
    const Document document{parse_yaml(yaml, "experiment.yaml"), "experiment.yaml", directory};
    add_theory(specify(document, data.contains("sweep")
                                     ? Purpose::sweep
                                     : (document.root.find("model") != nullptr ? Purpose::analyze : Purpose::eigen)),
               data);
  } catch (const Error& error) {  // the stored results can still be shown
    data["notes"].push_back(std::string("The theory is left out: ") + error.what());
  }
  data["fields"] = field_data(directory / "fields", data.value("species", Words()));
  data["maps"] = field_data(directory / (data.contains("eigen") ? "eigen" : "analysis"));
  if (data["fields"].is_null() && fs::exists(directory / "final.png"))
    data["picture"] = base64(read_file(directory / "final.png", most_bytes));
  if (data.contains("sweep")) data["cases"] = table_data(directory / "sweep.csv", 800'000);
  return data;
}

}  // namespace

fs::path report(const fs::path& directory, const Options& options) {
  const Team team = team_of(options.comm);
  const petsc::QuietErrors quiet;
  std::string page;
  team.on_first([&] { page = report_page(gather(directory)); });
  ResultDirectory files(team, {directory, Destination::Mode::overwrite},
                        {"report", [](const std::string& name) { return name == "report.html"; }});
  files.write("report.html", page);
  files.sync();
  return directory / "report.html";
}

}  // namespace ecotone
