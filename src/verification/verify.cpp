#include "verification/verify.hpp"

#include "output/json.hpp"
#include "text/fail.hpp"
#include "verdicts/analyze.hpp"

namespace ecotone {
namespace {

template <class Enumeration>
void overlay_word(const Json& object, const char* key, Enumeration& value) {
  if (!object.contains(key)) return;
  for (int k = 0; k < 4; ++k) {
    if (object[key] == name(static_cast<Enumeration>(k))) return void(value = static_cast<Enumeration>(k));
  }
  refuse("--predictions: {} is not a known value of '{}'", object[key].dump(), key);
}

void overlay(const Json& document, Analysis& analysis) {
  const Json permanence = document.value("permanence", Json::object()),
             turing = document.value("turing", Json::object());
  if (permanence.empty() && turing.empty())
    refuse("--predictions: expected a document as 'ecotone analyze --json' prints, with 'permanence' or 'turing'");
  overlay_word(permanence, "verdict", analysis.permanence.verdict);
  analysis.permanence.dies_out = permanence.value("dies_out", analysis.permanence.dies_out);
  for (const Json& given : permanence.value("invasions", Json::array())) {
    const auto match = std::ranges::find_if(analysis.permanence.invasions, [&](const Invasion& one) {
      return given.at("species") == one.species && given.at("residents") == Json(one.residents);
    });
    if (match == analysis.permanence.invasions.end())
      refuse("--predictions: this experiment has no invasion of {} into {}", given.at("species").dump(),
             given.at("residents").dump());
    if (!match->sigma || given.at("sigma").is_null()) continue;
    match->sigma->grid += given.at("sigma").get<double>() - match->sigma->value;  // the grid's own bias stays
    match->sigma->value = given.at("sigma");
  }
  overlay_word(turing, "verdict", analysis.turing.verdict);
  if (analysis.turing.fastest && turing.value("growth_rate", Json()).is_number())
    analysis.turing.fastest->growth_rate = turing["growth_rate"];
}

void set_paces(Examination& examination) {
  std::vector<double> rates;
  for (const auto& invasion : examination.predicted.permanence.invasions)
    rates.push_back(invasion.sigma ? std::abs(invasion.sigma->value) : 0);
  for (const auto& equilibrium : examination.predicted.equilibria) {
    if (equilibrium.coexistence && !equilibrium.eigenvalues.empty())
      rates.insert(rates.end(), {std::abs(equilibrium.eigenvalues[0]), std::abs(equilibrium.eigenvalues[0].real())});
  }
  if (const auto& mode = examination.predicted.turing.fastest) rates.push_back(std::max(mode->growth_rate, 0.0));
  std::erase(rates, 0.0);
  if (rates.empty()) return;
  examination.pace = *std::max_element(rates.begin(), rates.end());
  examination.slowest = std::max(*std::min_element(rates.begin(), rates.end()),
                                 (examination.specification.is_ode() ? 1e-3 : 0.05) * examination.pace);
}

}  // namespace

TimeSettings Examination::settings() const {
  TimeSettings time = specification.time;
  time.end = duration();
  return time;
}

double Examination::scale(int species) const {
  double largest = predicted.steady_state ? std::abs(predicted.steady_state->mean[species]) : 0;
  for (const auto& equilibrium : predicted.equilibria)
    largest = std::max(largest, std::abs(equilibrium.state[species]));
  for (const auto& resident : predicted.permanence.residents)
    largest = std::max(largest, resident.species == predicted.species[species] ? resident.max : 0);
  const Expression& unit = specification.kinetics.species_units[species];
  return largest > 0 ? largest : (unit.is_constant() && unit.value() > 0 ? unit.value() : 1);
}

Specification Examination::well_mixed() const {
  Specification ode = specification;
  ode.domain = {};
  ode.rasters.clear();
  ode.time.tolerance = 1e-9;
  ode.time.step.reset();
  for (auto& species : ode.species) species.transport = {};
  return ode;
}

void fill_uniform(const Problem& problem, double value, std::span<double> field) {
  problem.habitat().for_each_cell([&](const Cell&, Index i) { field[i] = value; });
}

Check compare(std::string name, double predicted, double observed, double tolerance, bool is_final) {
  if (std::abs(observed - predicted) <= tolerance)
    return {std::move(name), predicted, observed, Check::Status::agrees, {}};
  if (is_final)
    return {std::move(name), predicted, observed, Check::Status::disagrees,
            fmt::format("they should differ by {:.2g} at most", tolerance)};
  return {std::move(name), predicted, observed, Check::Status::inconclusive, "the run is too short to tell"};
}

Verification verify_predictions(const Team& team, const Specification& specification, const std::string& predictions,
                                Analysis* analysis) {
  Examination examination{team, specification, analyze(team, specification), {}};
  examination.theory = theory_of(specification, examination.predicted);
  if (analysis != nullptr) *analysis = examination.predicted;
  set_paces(examination);
  try {
    if (!predictions.empty()) overlay(Json::parse(predictions), examination.predicted);
  } catch (const Json::exception& error) {
    refuse("--predictions: expected a document as 'ecotone analyze --json' prints ({})", error.what());
  }

  Verification result;
  if ((specification.forcing() & variable::time) != 0) {
    result.checks.push_back({"persistence",
                             {},
                             {},
                             Check::Status::inconclusive,
                             "coefficients depend on time, so the theory predicts nothing"});
    return result;
  }
  require_memory(team, specification.domain,
                 2 * specification.domain.grid.count() * stepping_bytes_per_cell(specification));
  Problem problem(team, specification);
  for (const auto check : {check_invasions, check_linear_growth, check_long_run}) {
    try {
      check(examination, problem, result.checks);
    } catch (const Error& error) {
      if (error.status() != Status::numerical_failure) throw;
      result.checks.push_back({"simulation", {}, {}, Check::Status::inconclusive, error.what()});
      result.status = Status::numerical_failure;
    }
  }
  if (std::ranges::count(result.checks, Check::Status::disagrees, &Check::status) > 0)
    result.status = Status::disagreement;
  return result;
}

}  // namespace ecotone
