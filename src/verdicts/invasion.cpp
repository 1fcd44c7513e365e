#include "verdicts/invasion.hpp"

#include <fmt/core.h>

#include "formula/calculus.hpp"
#include "solvers/principal.hpp"
#include "solvers/subsystem.hpp"

namespace ecotone {
namespace {

/// For one species alone: a density above every steady state, and whether its rate is concave up to there, in which
/// case Newton's method falls monotonically to the positive steady state.
struct Ceiling {
  double density = 1;
  bool concave = true;
};

Ceiling find_ceiling(Problem& problem, const Region& region, int species) {
  const Expression rate =
      substitute(problem.reactions().rates()[species], variable::species & ~variable::only(species), 0);
  const RowProgram program = problem.reactions().compile({rate, derivative(derivative(rate, species), species)});
  Fields state(problem.species(), region.size), values(2, region.size);
  constexpr int lowest = -40, highest = 60;
  std::vector<double> signs;  // for each power of two: whether the rate is positive anywhere, and whether it is convex
  for (int exponent = lowest; exponent <= highest; ++exponent) {
    std::fill(state[species].begin(), state[species].end(), std::ldexp(1.0, exponent));
    problem.reactions().evaluate(program, region.spans, state, values, true);
    for (int k = 0; k < 2; ++k)
      signs.push_back(std::any_of(values[k].begin(), values[k].end(), [](double value) { return value > 0; }) ? 1 : 0);
  }
  problem.team().reduce(signs, MPI_MAX);
  Ceiling ceiling;
  bool convex = false;
  for (std::size_t k = 0; 2 * k < signs.size(); ++k) {
    convex = convex || signs[2 * k + 1] > 0;
    if (signs[2 * k] > 0) ceiling = {std::ldexp(1.0, lowest + static_cast<int>(k) + 1), !convex && !rate.can_switch()};
  }
  if (ceiling.density > std::ldexp(1.0, highest)) ceiling = {1, false};
  // A narrow band of growth, as with a strong Allee effect, can hide between powers of two.
  if (convex &&
      std::none_of(signs.begin(), signs.end(), [k = 0](double sign) mutable { return k++ % 2 == 0 && sign > 0; }))
    ceiling = {1e6, false};
  return ceiling;
}

Trial try_invasion(Problem& problem, const Region& region, const Population& invader,
                   const std::vector<Population>& residents, const std::optional<Fields>& state) {
  Trial trial;
  trial.invasion.species = invader.name;
  trial.settled = state.has_value();
  const Fields background = state ? *state : Fields(problem.species(), region.size);
  VariableSet present = 0;
  for (const auto& resident : residents) {
    trial.invasion.residents.push_back(resident.name);
    present |= state ? resident.set : 0;
  }
  if (!residents.empty()) {
    const auto density = background[residents[0].members[0]];
    trial.resident.assign(density.begin(), density.end());
    trial.invasion.resident_mean = region.mean(density);
    trial.resident_max = region.max(density);
  }
  const Subsystem system(problem, region, invader.members, present);
  const Fields weights = system.jacobian_at(background);
  const double size = region.largest_magnitude(weights.all());
  trial.noise = 1e-10 * size + 1e-15 * problem.largest_radius();
  if (!std::isfinite(size)) {
    trial.rate = std::nan("");
  } else if (invader.members.size() > 1) {
    trial.rate = system.rightmost(background, 1, &trial.function).at(0).real();
  } else {
    Eigenpairs pairs = PrincipalSolver(region, problem.diffusion(invader.members[0])).largest(weights[0]);
    trial.rate = pairs.values[0];
    trial.function = std::move(pairs.functions[0]);
  }
  return trial;
}

/// The residents' densities and the invaders' eigenfunctions, each patch scaled to its own peak.
class FieldCollector {
 public:
  void add(const std::string& name, const Region& region, const std::vector<double>& packed) {
    auto& values = fields_[name];
    values.resize(region.habitat->partition().owned().volume());
    if (!packed.empty()) region.unpack(packed, values);
  }

  void send(const Problem& problem, const FieldSink& sink) const {
    Words names;
    Fields fields(static_cast<int>(fields_.size()), problem.partition().owned().volume());
    for (const auto& [name, values] : fields_) {
      std::copy(values.begin(), values.end(), fields[static_cast<int>(names.size())].begin());
      names.push_back(name);
    }
    sink(problem, names, fields);
  }

 private:
  std::map<std::string, std::vector<double>> fields_;
};

Permanence extrapolated(const Ladder& ladder, const std::vector<std::vector<Trial>>& by_rung) {
  Permanence permanence;
  const auto& reference = by_rung[ladder.reference_index()];
  for (std::size_t k = 0; k < reference.size(); ++k) {
    std::vector<double> rates;
    double noise = 0;
    const Trial* settled = nullptr;
    for (const auto& trials : by_rung) {
      rates.push_back(trials.empty() ? std::nan("") : trials[k].rate);
      if (trials.empty()) continue;
      noise = std::max(noise, trials[k].noise);
      if (trials[k].settled || &trials == &by_rung[2]) settled = trials[k].settled ? &trials[k] : nullptr;
    }
    if (settled == nullptr) continue;
    Invasion invasion = settled->invasion;
    if (std::isnan(settled->rate)) {
      invasion.reason = "its rate is singular in this state";
    } else {
      invasion.sigma = ladder.estimate(rates, noise);
    }
    const auto is_listed = [&](const Resident& one) { return one.species == invasion.residents[0]; };
    if (invasion.residents.size() == 1 &&
        std::none_of(permanence.residents.begin(), permanence.residents.end(), is_listed)) {
      permanence.residents.push_back({invasion.residents[0], invasion.resident_mean, settled->resident_max});
    }
    permanence.invasions.push_back(std::move(invasion));
  }
  return permanence;
}

}  // namespace

std::optional<Fields> resident_state(Problem& problem, const Region& region, const std::vector<Population>& residents) {
  Fields state(problem.species(), region.size);
  std::vector<int> members;
  for (const auto& population : residents)
    members.insert(members.end(), population.members.begin(), population.members.end());
  if (members.empty()) return state;
  bool concave = members.size() == 1;
  for (const int s : members) {
    const Ceiling ceiling = find_ceiling(problem, region, s);
    concave = concave && ceiling.concave;
    std::fill(state[s].begin(), state[s].end(), ceiling.density);
  }
  return Subsystem(problem, region, members).settle(state, concave ? 1e13 : 0.3) ? std::optional(std::move(state))
                                                                                 : std::nullopt;
}

std::vector<Trial> invasion_trials(Problem& problem, const Region& region) {
  std::vector<Population> constant, optional;
  for (auto& population : populations_of(problem.specification()))
    (population.can_be_absent() ? optional : constant).push_back(std::move(population));
  std::vector<Trial> trials;
  if (optional.empty()) return trials;
  const auto background = resident_state(problem, region, constant);
  for (const auto& invader : optional) trials.push_back(try_invasion(problem, region, invader, constant, background));
  for (std::size_t k = 0; k < optional.size() && optional.size() > 1; ++k) {
    std::vector<Population> residents = constant;
    residents.insert(residents.begin(), optional[k]);
    const bool is_hopeless = trials[k].rate <= 0 && problem.specification().kinetics.model->rules_out_allee_effect();
    const auto state = is_hopeless ? std::nullopt : resident_state(problem, region, residents);
    for (std::size_t other = 0; other < optional.size(); ++other) {
      if (other == k) continue;
      if (state) {
        trials.push_back(try_invasion(problem, region, optional[other], residents, state));
        continue;
      }
      Trial same = trials[other];  // the limit as the resident fades away
      same.settled = false;
      same.invasion.residents.insert(same.invasion.residents.begin(), optional[k].name);
      trials.push_back(std::move(same));
    }
  }
  return trials;
}

std::vector<Patch> invade_patches(const Ladder& ladder, const FieldSink& sink) {
  std::vector<Patch> patches;
  FieldCollector collector;
  const Problem& own = *ladder.reference().problem;
  for (std::size_t number = 0; number < ladder.patches(); ++number) {
    std::vector<std::vector<Trial>> by_rung;
    for (const auto& rung : ladder.rungs()) {
      by_rung.push_back(rung.patch(number) != nullptr ? invasion_trials(*rung.problem, *rung.patch(number))
                                                      : std::vector<Trial>());
    }
    const Region& region = ladder.reference().regions[number];
    Patch patch{region.area, region.centre, extrapolated(ladder, by_rung)};
    decide_permanence(own.specification(), patch.permanence, false);
    patches.push_back(std::move(patch));
    if (!sink) continue;
    if (ladder.patches() > 1)
      collector.add("patch number", region, std::vector<double>(region.size, static_cast<double>(number + 1)));
    for (const Trial& trial : by_rung[ladder.reference_index()]) {
      const std::string residents = join(trial.invasion.residents, " and ");
      if (!trial.settled) continue;
      collector.add(
          fmt::format("{} invading {}", trial.invasion.species, residents.empty() ? "empty habitat" : residents),
          region, trial.function);
      if (trial.invasion.residents.size() == 1) collector.add(residents + " alone", region, trial.resident);
    }
  }
  if (sink) collector.send(own, sink);
  return patches;
}

}  // namespace ecotone
