#include "verdicts/permanence.hpp"

#include <fmt/core.h>

#include "formula/calculus.hpp"

namespace ecotone {
namespace {

using Verdict = Permanence::Verdict;

/// 1 or -1, or 0 within the error.
int sign_of(const Invasion& invasion) {
  if (!invasion.sigma || !(std::abs(invasion.sigma->value) > invasion.sigma->error)) return 0;
  return invasion.sigma->value > 0 ? 1 : -1;
}

void add_once(Words& words, const std::string& word) {
  if (std::count(words.begin(), words.end(), word) == 0) words.push_back(word);
}

/// Why the empty state cannot be linearised, if it cannot.
std::string origin_singularity(const Specification& specification) {
  Variables<double> origin{};
  const Point middle = specification.domain.grid.point(specification.domain.grid.cells, 0);
  std::copy(middle.begin(), middle.end(), origin.begin() + variable::x);
  const Program entries(jacobian(specification.reactions()));
  const bool is_regular = is_finite(entries.evaluate(origin));
  std::fill_n(origin.begin(), variable::max_species, 0.37);  // tells a singular state from a singular place
  if (is_regular || (!is_finite(entries.evaluate(origin)) && specification.kinetics.model->singularity.empty()))
    return {};
  const std::string& known = specification.kinetics.model->singularity;
  return known.empty() ? "the reactions have no Jacobian at the origin" : known;
}

std::string why_no_verdict(const Specification& specification, const std::vector<Population>& populations) {
  if (populations.size() > 2) return "with more than two species, the invasion rates alone do not settle permanence";
  for (const auto& population : populations) {
    if (specification.species[population.members[0]].is_signed)
      return population.name + " is signed, so it has no extinct state";
    if (!population.vanishes)
      return "the rate of " + population.name +
             " does not vanish when it is absent, so the invasion test does not apply";
  }
  return {};
}

}  // namespace

std::vector<Population> populations_of(const Specification& specification) {
  std::vector<Population> populations;
  for (int s = 0; s < std::ssize(specification.species); ++s) {
    const bool is_memory = specification.kinetics.model->memory && s + 1 == std::ssize(specification.species);
    if (!is_memory) populations.emplace_back().name = specification.species[s].name;
    populations.back().members.push_back(s);
    populations.back().set |= variable::only(s);
  }
  for (auto& population : populations) {
    population.vanishes = true;
    for (const int s : population.members) {
      const Species& species = specification.species[s];
      population.vanishes =
          population.vanishes && !species.is_signed && vanishes_with(species.reaction, population.set);
      population.supplied = population.supplied || specification.is_supplied(species.transport);
    }
  }
  return populations;
}

Permanence uniform_invasions(const Specification& specification, const WellMixed& kinetics) {
  const auto populations = populations_of(specification);
  Permanence permanence;
  for (const auto& equilibrium : kinetics.equilibria()) {
    Invasion invasion;
    VariableSet present = 0;
    for (const auto& population : populations) {
      const double density = equilibrium.state[population.members[0]];
      if (density == 0) continue;
      present |= population.set;
      invasion.residents.push_back(population.name);
      invasion.resident_mean = density;
    }
    if (invasion.residents.size() == 1 && populations.size() > 1) {
      permanence.residents.push_back({invasion.residents[0], invasion.resident_mean, invasion.resident_mean});
    }
    for (const auto& population : populations) {
      if ((present & population.set) != 0 || !population.can_be_absent()) continue;
      Expressions entries;
      for (const int row : population.members) {
        const Expression rate =
            substitute(specification.species[row].reaction, variable::species & ~(present | population.set), 0);
        for (const int column : population.members) entries.push_back(derivative(rate, column));
      }
      const Program block(entries);
      const auto values = block.evaluate(equilibrium.state);
      invasion.species = population.name;
      invasion.sigma.reset();
      invasion.reason = is_finite(values) ? "" : "its rate is singular in this state";
      if (is_finite(values)) {
        const Spectrum spectrum = eigenvalues({values.begin(), values.end()});
        std::vector<Interval> around;  // how far rounding in the state and in the formula can move the rate
        for (const double density : equilibrium.state) around.push_back(Interval(1 - 1e-14, 1 + 1e-14) * density);
        const double error = values.size() == 1 ? block.enclose(around)[0].width() : 1e-14 * std::abs(spectrum.back());
        invasion.sigma = {spectrum[0].real(), spectrum[0].real(), std::isfinite(error) ? error : 1e-14, {}};
      }
      permanence.invasions.push_back(invasion);
    }
  }
  return permanence;
}

void decide_permanence(const Specification& specification, Permanence& permanence, bool all_residents) {
  const auto populations = populations_of(specification);
  const auto conclude = [&](Verdict verdict, std::string reason) {
    permanence.verdict = verdict;
    permanence.reason = std::move(reason);
    permanence.basis = verdict == Verdict::not_applicable ? "none" : "the invasion criterion alone";
  };
  if (auto reason = why_no_verdict(specification, populations); !reason.empty())
    return conclude(Verdict::not_applicable, std::move(reason));
  const auto supplied = std::count_if(populations.begin(), populations.end(), std::mem_fn(&Population::supplied));
  if (supplied == std::ssize(populations)) {
    conclude(Verdict::permanent, "a boundary value supplies every species, so none is ever absent");
    permanence.basis = "the boundary values";
    return;
  }
  const std::string singularity = supplied == 0 ? origin_singularity(specification) : "";
  const auto lives_alone = [&](const std::string& name) {
    return std::any_of(permanence.residents.begin(), permanence.residents.end(),
                       [&](const Resident& one) { return one.species == name; });
  };

  int pioneers = supplied > 0 ? 1 : -1;  // the best sign among the rates into the empty habitat
  bool doubtful = false, bistable = false;
  Words failures, unbounded;
  for (const auto& invasion : permanence.invasions) {
    const int sign = sign_of(invasion);
    if (invasion.residents.empty()) {
      pioneers = std::max(pioneers, sign);
      if (sign > 0 && populations.size() > 1 && !lives_alone(invasion.species)) unbounded.push_back(invasion.species);
      bistable = bistable || (sign < 0 && lives_alone(invasion.species));
    } else if (sign < 0) {
      add_once(permanence.dies_out, invasion.species);
      add_once(failures, fmt::format("{} cannot invade where {} has settled", invasion.species,
                                     join(invasion.residents, " and ")));
    } else {
      doubtful = doubtful || sign == 0;
    }
  }
  if (pioneers < 0 && singularity.empty()) {
    for (const auto& population : populations) add_once(permanence.dies_out, population.name);
    return conclude(Verdict::not_permanent, "nothing can grow from low density in the empty habitat");
  }
  if (!failures.empty()) return conclude(Verdict::not_permanent, join(failures, ", and "));
  if (!singularity.empty())
    return conclude(Verdict::not_applicable, "the empty state is singular (" + singularity +
                                                 "), so invasion rates cannot rule out a joint collapse");
  if (!unbounded.empty() || (supplied > 0 && permanence.invasions.empty())) {
    return conclude(
        Verdict::not_applicable,
        "no steady state was found for one species alone, which may grow without bound, so there is nothing to invade");
  }
  if (doubtful || pioneers == 0) return conclude(Verdict::undecided, "an invasion rate is within its error of zero");
  if (bistable && !all_residents)
    return conclude(
        Verdict::undecided,
        "a species that cannot invade the empty habitat can persist in it, and its unstable states were not tested");
  conclude(Verdict::permanent, populations.size() == 1 ? "it grows when rare" : "each species grows when it is rare");
}

Permanence combine_patches(const std::vector<Patch>& patches) {
  const auto count = [&](Verdict verdict) {
    return std::count_if(patches.begin(), patches.end(),
                         [&](const Patch& patch) { return patch.permanence.verdict == verdict; });
  };
  Permanence whole = patches.at(0).permanence;
  for (const auto& patch : patches) {
    const Permanence& part = patch.permanence;
    for (const auto& invasion : part.invasions) {
      const auto same = std::find_if(whole.invasions.begin(), whole.invasions.end(), [&](const Invasion& other) {
        return other.species == invasion.species && other.residents == invasion.residents;
      });
      if (same == whole.invasions.end()) {
        whole.invasions.push_back(invasion);
      } else if (invasion.sigma && (!same->sigma || invasion.sigma->value > same->sigma->value)) {
        *same = invasion;
      }
    }
    std::erase_if(whole.dies_out, [&](const std::string& name) {
      return std::count(part.dies_out.begin(), part.dies_out.end(), name) == 0;
    });
  }
  if (count(whole.verdict) == std::ssize(patches) && whole.verdict == Verdict::not_applicable) return whole;
  for (const Verdict verdict :
       {Verdict::not_permanent, Verdict::not_applicable, Verdict::undecided, Verdict::permanent}) {
    if (count(verdict) > 0) whole.verdict = verdict;
  }
  whole.basis = "the invasion criterion alone, patch by patch";
  whole.reason = fmt::format("{} of the {} patches can keep every species", count(Verdict::permanent), patches.size());
  if (count(Verdict::undecided) > 0)
    whole.reason += fmt::format(", and {} too close to call", count(Verdict::undecided));
  return whole;
}

}  // namespace ecotone
