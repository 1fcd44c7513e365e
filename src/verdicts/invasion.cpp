#include "verdicts/invasion.hpp"

#include <fmt/core.h>

#include "verdicts/boundedness.hpp"

namespace ecotone {
namespace {

using Background = Trial::Background;
using RateEstimator = std::function<Estimate(const Trial&)>;

struct Assessment {
  Permanence permanence;
  bool needs_finer_grids = false;
};

Assessment assess(const System& patch, const Populations& populations, const Trials& trials,
                  const RateEstimator& estimate, Words untested_states = {}) {
  Assessment result;
  Permanence& permanence = result.permanence;
  Assumptions assumptions{populations, {}, std::move(untested_states)};
  assumptions.unbounded = [&] {
    SignProver prover(patch.problem().reactions().coefficients(patch.region().spans), patch.team());
    return unbounded_populations(prover, patch.reactions(), populations);
  };
  for (const auto& [resident, reason] : trials.failures)
    assumptions.untested_states.push_back(
        fmt::format("a steady state of {} alone was not found: {}", resident, describe(reason)));
  bool has_grid_error = false;
  for (const Trial& trial : trials.list) {
    if (trial.background == Background::faded) continue;
    Invasion invasion = trial.invasion;
    if (std::isnan(trial.rate)) {
      invasion.reason = "its rate is singular in this state";
    } else {
      invasion.sigma = estimate(trial);
      has_grid_error =
          has_grid_error || (sign_of(*invasion.sigma) == 0 && is_grid_error(invasion.sigma->error, trial.noise));
    }
    if (trial.background == Background::envelope) {
      if (invasion.sigma && sign_of(*invasion.sigma) > 0) continue;
      assumptions.untested_states.push_back(fmt::format(
          "{} alone may have further steady states between those found, and {} is not shown to invade them all",
          invasion.residents[0], invasion.species));
      continue;
    }
    const auto is_listed = [&](const Resident& one) {
      return one.species == invasion.residents[0] && one.mean == invasion.resident_mean;
    };
    if (invasion.residents.size() == 1 && std::ranges::none_of(permanence.residents, is_listed))
      permanence.residents.push_back({invasion.residents[0], invasion.resident_mean, trial.resident_max});
    permanence.invasions.push_back(std::move(invasion));
  }
  result.needs_finer_grids =
      decide_permanence(patch.problem().specification(), assumptions, permanence) && has_grid_error;
  return result;
}

/// The same trial on another grid: the residents' nearest state, or what is left of it if that grid has none.
const Trial* counterpart(const Trial& trial, const Trials& others) {
  const auto distance = [&](const Trial& other) {
    const bool is_envelope = other.background == Background::envelope;
    if (!has_same_species(trial.invasion, other.invasion) || (is_envelope && trial.background != other.background))
      return std::pair(HUGE_VAL, 0.0);
    // With one state only, that state is the envelope.
    return std::pair(trial.background == Background::envelope && !is_envelope ? 1.0 : 0.0,
                     std::abs(other.invasion.resident_mean - trial.invasion.resident_mean));
  };
  const auto nearest = std::ranges::min_element(others.list, {}, distance);
  return nearest != others.list.end() && std::isfinite(distance(*nearest).first) ? &*nearest : nullptr;
}

/// The residents' densities and the invaders' eigenfunctions, each patch scaled to its own peak.
class FieldCollector {
 public:
  void add(const std::string& name, const Region& region, const std::vector<double>& packed) {
    auto& values = fields_[name];
    values.resize(region.habitat->partition().owned().volume());
    if (!packed.empty()) region.unpack(packed, values);
  }

  void add(const Trials& trials, const Region& region) {
    std::map<std::string, int> states_met;
    for (const Trial& trial : trials.list) {
      if (trial.background != Background::steady_state) continue;
      const std::string residents = join(trial.invasion.residents, " and ");
      const int state = ++states_met[invasion_name(trial.invasion)];
      const std::string suffix = state > 1 ? fmt::format(", state {}", state) : "";
      add(fmt::format("{} invading {}{}", trial.invasion.species, residents.empty() ? "empty habitat" : residents,
                      suffix),
          region, trial.function);
      if (trial.invasion.residents.size() == 1)
        add(fmt::format("{} alone{}", residents, suffix), region, trial.resident);
    }
  }

  void send(const Problem& problem, const FieldSink& sink) const {
    Words names;
    Fields fields(static_cast<int>(fields_.size()), problem.partition().owned().volume());
    for (const auto& [name, values] : fields_) {
      std::ranges::copy(values, fields[static_cast<int>(names.size())].begin());
      names.push_back(name);
    }
    sink(problem, names, fields);
  }

 private:
  std::map<std::string, std::vector<double>> fields_;
};

/// One patch on every grid of a sequence.
class PatchInvasions {
 public:
  PatchInvasions(const GridSequence& grids, std::size_t number) : grids_(grids), number_(number) {
    for (const auto& level : grids.levels()) {
      if (level.patch(number) != nullptr) add_boundary_effects(populations_on(system_on(level)));
    }
    for (const auto& level : grids.levels())
      by_level_.push_back(level.patch(number) != nullptr ? invasion_trials(system_on(level), populations_) : Trials());
  }

  [[nodiscard]] const Trials& on_own_grid() const { return by_level_[grids_.own_index()]; }

  [[nodiscard]] Assessment assessed() const {
    const std::size_t best = grids_.finest().patch(number_) != nullptr ? GridPlan::finest : grids_.own_index();
    Words untested;
    if (count_envelopes(by_level_[GridPlan::finest - 1]) > count_envelopes(by_level_[best]))
      untested.emplace_back(
          "a species alone is so near a fold that the grids disagree on how many steady states it has");
    Assessment found = assess(
        system_on(grids_.levels()[best]), populations_, by_level_[best],
        [&](const Trial& trial) { return extrapolated(trial); }, untested);
    if (!grids_.divides(number_) || found.permanence.verdict == Permanence::Verdict::not_applicable) return found;
    found.permanence.verdict = Permanence::Verdict::undecided;
    found.permanence.reason =
        "a gap narrower than a cell divides the habitat; use more cells, so that each part gets its verdict";
    return {found.permanence, false};
  }

 private:
  [[nodiscard]] System system_on(const GridSequence::Level& level) const {
    return System(*level.problem).restricted(*level.patch(number_));
  }

  /// A short stretch of boundary may show on the finer grids only.
  void add_boundary_effects(const Populations& here) {
    if (populations_.empty()) populations_ = here;
    for (std::size_t k = 0; k < here.size(); ++k) {
      populations_[k].supplied = populations_[k].supplied || here[k].supplied;
      populations_[k].harvested = populations_[k].harvested || here[k].harvested;
    }
  }

  static Index count_envelopes(const Trials& trials) {
    return std::ranges::count(trials.list, Background::envelope, &Trial::background);
  }

  [[nodiscard]] Estimate extrapolated(const Trial& trial) const {
    std::vector<double> rates;
    double noise = 0;
    for (const Trials& trials : by_level_) {
      const Trial* same = counterpart(trial, trials);
      rates.push_back(same != nullptr ? same->rate : std::nan(""));
      if (same != nullptr) noise = std::max(noise, same->noise);
    }
    return grids_.estimate(rates, noise);
  }

  const GridSequence& grids_;
  std::size_t number_;
  Populations populations_;
  std::vector<Trials> by_level_;
};

}  // namespace

Permanence verdict_on_grid(const System& patch, const Populations& populations, const Trials& trials) {
  return assess(patch, populations, trials,
                [](const Trial& trial) {
                  return Estimate{trial.rate, trial.rate, 0, {}};
                })
      .permanence;
}

std::vector<Patch> invade_patches(const Team& team, const Specification& specification, const FieldSink& sink) {
  std::vector<Patch> patches;
  std::vector<std::size_t> too_close;
  std::optional<GridPlan> plan(std::in_place, specification, Effort::scalar);
  {
    const GridSequence grids(team, specification, *plan);
    FieldCollector collector;
    for (std::size_t number = 0; number < grids.patches(); ++number) {
      const PatchInvasions invasions(grids, number);
      const Region& region = grids.own().regions[number];
      Assessment found = invasions.assessed();
      if (found.needs_finer_grids) too_close.push_back(number);
      patches.push_back({region.area, region.centre, std::move(found.permanence)});
      if (!sink) continue;
      if (grids.patches() > 1)
        collector.add("patch number", region, std::vector<double>(region.size, static_cast<double>(number + 1)));
      collector.add(invasions.on_own_grid(), region);
    }
    if (sink) collector.send(*grids.own().problem, sink);
  }
  while (!too_close.empty() && (plan = plan->refined(specification))) {
    const GridSequence grids(team, specification, *plan);
    std::erase_if(too_close, [&](std::size_t number) {
      Assessment found = PatchInvasions(grids, number).assessed();
      patches[number].permanence = std::move(found.permanence);
      return !found.needs_finer_grids;
    });
  }
  return patches;
}

}  // namespace ecotone
