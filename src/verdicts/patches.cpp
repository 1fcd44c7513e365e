#include "verdicts/patches.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "raster/map_frame.hpp"
#include "solvers/patchwise.hpp"
#include "solvers/rate_derivatives.hpp"
#include "verdicts/coexistence.hpp"
#include "verdicts/invasion.hpp"

namespace ecotone {
namespace {

using Verdict = Permanence::Verdict;

const Population& named(const Populations& populations, const std::string& name) {
  return *std::ranges::find(populations, name, &Population::name);
}

/// What the fields of a patch's trials are called. A resident's further states are numbered.
class FieldNames {
 public:
  explicit FieldNames(const Trials& trials) {
    std::map<std::string, int> states_met;
    for (const Trial& trial : trials.list) {
      if (trial.background != Trial::Background::steady_state) continue;
      const int state = ++states_met[invasion_name(trial.invasion)];
      suffixes_[&trial] = state > 1 ? fmt::format(", state {}", state) : "";
    }
  }
  [[nodiscard]] bool has(const Trial& trial) const { return suffixes_.contains(&trial); }
  [[nodiscard]] std::string invasion(const Trial& trial) const {
    const Words& residents = trial.invasion.residents;
    return fmt::format("{} invading {}{}", trial.invasion.species,
                       residents.empty() ? "empty habitat" : join(residents, " and "), suffixes_.at(&trial));
  }
  [[nodiscard]] std::string resident(const Trial& trial) const {
    return fmt::format("{} alone{}", trial.invasion.residents.at(0), suffixes_.at(&trial));
  }

 private:
  std::map<const Trial*, std::string> suffixes_;
};

/// The residents' densities, and the invaders' eigenfunctions with the patch's peak as 1.
void add_fields(const PatchGrids& patch, const PatchInvasions& invasions, PatchFields& fields) {
  const Region& region = patch.grids().own().regions[patch.number()];
  const FieldNames names(invasions.on_own_grid());
  for (const Trial& trial : invasions.on_own_grid().list) {
    if (!names.has(trial)) continue;
    fields.add(names.invasion(trial), region, patch.corner(), trial.function);
    if (trial.invasion.residents.size() != 1) continue;
    const int resident = named(invasions.populations(), trial.invasion.residents[0]).members[0];
    fields.add(names.resident(trial), region, patch.corner(), (*trial.state)[resident]);
  }
}

Sensitivity sensitivity_of(const Trial& trial, const PatchGrids& patch, const PatchInvasions& invasions,
                           const RateDerivatives& derivatives, PatchFields* fields) {
  const GridSequence& grids = patch.grids();
  const Populations& populations = invasions.populations();
  RateDerivatives::Species species{named(populations, trial.invasion.species).set};
  for (const std::string& resident : trial.invasion.residents) species.settled |= named(populations, resident).set;
  std::vector<std::vector<double>> totals(grids.levels().size());
  for (std::size_t level = 0; level < totals.size(); ++level) {
    const Trial* same = RateDerivatives::needs(grids, level) ? invasions.on_level(trial, level) : nullptr;
    if (same == nullptr || same->background != Trial::Background::steady_state || std::isnan(same->rate)) continue;
    const System system = invasions.system_on(level);
    const auto found = derivatives.on_grid(system, species, same->state ? *same->state : system.make_state(),
                                           same->rate, same->function);
    totals[level] = found.totals;
    if (fields == nullptr || level != grids.own_index()) continue;
    derivatives.add_maps(FieldNames(invasions.on_own_grid()).invasion(*same), found, system.region(), patch.corner(),
                         *fields);
  }
  return derivatives.extrapolated(grids, totals);
}

Permanence invade(PatchGrids& patch, bool may_refine, const RateDerivatives* derivatives, PatchFields* fields) {
  for (;;) {
    const PatchInvasions invasions(patch.grids(), patch.number());
    PatchInvasions::Assessment found = invasions.assessed();
    if (found.needs_finer_grids && may_refine && patch.refine()) continue;
    if (fields != nullptr) add_fields(patch, invasions, *fields);
    for (std::size_t k = 0; k < found.trials.size() && derivatives != nullptr; ++k) {
      Invasion& invasion = found.permanence.invasions[k];
      if (invasion.sigma)
        invasion.sensitivity = sensitivity_of(*found.trials[k], patch, invasions, *derivatives, fields);
    }
    return std::move(found.permanence);
  }
}

/// A patch that fails the invasion test may still hold a state that a start from high density reaches. That search
/// is mostly fruitless, so it is made on the largest patch alone.
void add_steady_state(const Team& ranks, const Specification& part, std::size_t number, bool is_largest, Patch& patch) {
  const auto grows = [](const Invasion& one) { return !one.sigma || one.sigma->value > 0; };
  const Permanence& permanence = patch.permanence;
  const bool is_lifeless = !permanence.invasions.empty() && std::ranges::none_of(permanence.invasions, grows);
  if (rules_out_coexistence(part, permanence)) {
    patch.steady_state_reason = "there is none, since the predator cannot invade";
  } else if (!is_largest && (permanence.verdict == Verdict::not_permanent || is_lifeless)) {
    patch.steady_state_reason = "none was sought, since a species cannot invade";
  } else {
    SteadyStateSearch search = coexistence_steady_state(ranks, part, number, permanence.verdict == Verdict::permanent);
    patch.steady_state = std::move(search.found);
    if (!patch.steady_state) patch.steady_state_reason = std::move(search.reason);
  }
}

Patch patch_at(const PatchSite& site, const Domain& domain) {
  return {site.area, MapFrame::of(domain.frame).to_map(site.centre), {}};
}

/// Analyses patches, each by the ranks that it is given.
class PatchAnalyst {
 public:
  PatchAnalyst(const Team& ranks, const AnalysisRequest& request) : ranks_(ranks), request_(request) {}

  /// `divisions` counts the grids that have each shown a gap which the one before them missed.
  [[nodiscard]] Patch analyse(const Specification& whole, const std::vector<PatchSite>& sites, std::size_t number,
                              PatchFields* fields, int divisions = 0) const {
    Patch patch = patch_at(sites[number], whole.domain);
    std::optional<PatchGrids> grids(std::in_place, ranks_, whole, sites[number], sites.size() == 1);
    auto parts = grids->parts(divisions);
    patch.permanence = invade(*grids, !parts, request_.derivatives, fields);
    if (!parts) parts = grids->parts(divisions);  // refining may have shown a gap
    if (parts) {
      grids.reset();
      decide_by_parts(*parts, divisions + 1, patch);
      return patch;
    }
    const Specification part = grids->specification();
    const std::size_t number_in_part = grids->number();
    grids.reset();
    if (request_.with_steady_state) add_steady_state(ranks_, part, number_in_part, number == 0, patch);
    return patch;
  }

 private:
  void decide_by_parts(const PatchGrids::Parts& divided, int divisions, Patch& patch) const {
    std::vector<Patch> parts;
    for (std::size_t k = 0; k < divided.sites.size(); ++k)
      parts.push_back(analyse(divided.specification, divided.sites, k, nullptr, divisions));
    Permanence combined = parts.size() > 1 ? combine_patches(parts) : parts[0].permanence;
    for (Invasion& invasion : combined.invasions) {
      const auto& joined = patch.permanence.invasions;
      const auto same =
          std::ranges::find_if(joined, [&](const Invasion& one) { return has_same_species(one, invasion); });
      if (invasion.sigma) invasion.sigma->grid = same != joined.end() && same->sigma ? same->sigma->grid : std::nan("");
    }
    if (parts.size() > 1) {
      combined.reason = fmt::format(
          "a gap narrower than a cell divides it, and {} of its {} parts can keep every species; a run needs more "
          "cells to see the gap{}",
          std::ranges::count(parts, Verdict::permanent, [](const Patch& one) { return one.permanence.verdict; }),
          parts.size(), why_undecided(parts));
    }
    const Patch& leading = parts[leading_patch(parts)];
    patch = {patch.area, patch.centre, std::move(combined), leading.steady_state, leading.steady_state_reason};
  }

  static std::string why_undecided(const std::vector<Patch>& parts) {
    const auto found = std::ranges::find_if(parts, [](const Patch& one) {
      return one.permanence.verdict == Verdict::undecided || one.permanence.verdict == Verdict::not_applicable;
    });
    return found != parts.end() ? "; in one part, " + found->permanence.reason : "";
  }

  const Team& ranks_;
  const AnalysisRequest& request_;
};

}  // namespace

std::size_t leading_patch(const std::vector<Patch>& patches) {
  const auto permanent =
      std::ranges::find(patches, Verdict::permanent, [](const Patch& one) { return one.permanence.verdict; });
  return permanent != patches.end() ? permanent - patches.begin() : 0;
}

std::vector<Patch> analyse_patches(const Team& team, const Specification& specification,
                                   const AnalysisRequest& request) {
  const std::vector<PatchSite> sites = survey_patches(team, specification);
  PatchFields fields(specification);
  const auto analyse = [&](const Team& ranks, std::size_t number) {
    return PatchAnalyst(ranks, request).analyse(specification, sites, number, request.sink ? &fields : nullptr);
  };
  std::vector<Patch> patches = map_patches<Patch>(team, sites, analyse);
  if (request.sink) fields.send(team, sites, request.sink);
  return patches;
}

std::vector<Patch> list_uniform_patches(const Team& team, const Specification& specification,
                                        const Permanence& well_mixed, const AnalysisRequest& request) {
  if (specification.is_ode()) return {};
  const auto has_field = [](const Species& species) {
    return (variables_of(species.transport.formulas()) & variable::space) != 0;
  };
  if (std::ranges::any_of(specification.species, has_field)) {  // nothing else may read it, to refuse a bad one
    constexpr double bytes_per_cell = 100;
    require_memory(team, specification.domain, bytes_per_cell * specification.domain.grid.count());
    const Problem problem(team, specification);
  }
  const std::vector<PatchSite> sites = survey_patches(team, specification);
  const auto describe = [&](const Team& ranks, std::size_t number) {
    Patch patch = patch_at(sites[number], specification.domain);
    patch.permanence = well_mixed;
    if (request.with_steady_state)
      add_steady_state(ranks, sites.size() > 1 ? isolated(specification, sites[number]) : specification, 0, number == 0,
                       patch);
    return patch;
  };
  std::vector<Patch> patches = map_patches<Patch>(team, sites, describe);
  if (request.sink && sites.size() > 1) PatchFields(specification).send(team, sites, request.sink);
  return patches;
}

}  // namespace ecotone
