#include "verdicts/invasion_trials.hpp"

#include "solvers/cooperative.hpp"

namespace ecotone {
namespace {

/// The eigensolver's error relative to the weight, and rounding relative to the diffusion's radius.
constexpr double solver_noise = 1e-10, rounding = 1e-15;
/// Densities at which an invader's weight is tried, between the least and the greatest of a resident's states.
constexpr int envelope_samples = 256;

class Invader {
 public:
  Invader(const System& patch, const Population& invader, const Populations& residents)
      : system_(patch.restricted(invader.members, species_of(residents))), residents_(residents) {
    invasion_.species = invader.name;
    for (const auto& resident : residents) invasion_.residents.push_back(resident.name);
  }

  void add_trials(const ResidentStates& found, std::vector<Trial>& trials) const {
    for (const Fields& state : found.states) {
      Trial& trial = trials.emplace_back(with_weights(system_.jacobian_blocks(0, state)));
      if (residents_.empty()) continue;
      const auto density = state[residents_[0].members[0]];
      trial.resident.assign(density.begin(), density.end());
      trial.invasion.resident_mean = system_.region().mean(density);
      trial.resident_max = system_.region().max(density);
    }
    if (!found.floor) return;
    trials.push_back(with_weights(least_weights(*found.floor, found.states.back())));
    trials.back().background = Trial::Background::envelope;
  }

 private:
  static VariableSet species_of(const Populations& populations) {
    VariableSet set = 0;
    for (const auto& population : populations) set |= population.set;
    return set;
  }

  [[nodiscard]] Trial with_weights(const Fields& weights) const {
    Trial trial;
    trial.invasion = invasion_;
    const double size = system_.region().largest_magnitude(weights.all());
    trial.noise = solver_noise * size + rounding * system_.problem().largest_radius();
    trial.rate = std::isfinite(size) ? principal_rate(system_, weights, trial.function) : std::nan("");
    return trial;
  }

  /// The principal eigenvalue rises with the weights, so these give a lower bound for every state between the two.
  [[nodiscard]] Fields least_weights(const Fields& floor, const Fields& ceiling) const {
    Fields least = system_.jacobian_blocks(0, floor), state = floor;
    for (int k = 1; k <= envelope_samples; ++k) {
      std::ranges::transform(floor.all(), ceiling.all(), state.all().begin(),
                             [k](double low, double high) { return std::lerp(low, high, 1.0 * k / envelope_samples); });
      const Fields weights = system_.jacobian_blocks(0, state);
      std::ranges::transform(least.all(), weights.all(), least.all().begin(),
                             [](double a, double b) { return compute(Op::min, a, b); });
    }
    return least;
  }

  System system_;
  const Populations& residents_;
  Invasion invasion_;
};

}  // namespace

Trials invasion_trials(const System& patch, const Populations& populations) {
  Populations constant, optional;
  for (const auto& population : populations) (population.can_be_absent() ? optional : constant).push_back(population);
  Trials trials;
  if (optional.empty()) return trials;
  SignProver prover(patch.problem().reactions().coefficients(patch.region().spans), patch.team());
  const auto states_of = [&](const Populations& residents, bool grows_when_rare) {
    ResidentStates found = resident_states(patch, prover, residents, grows_when_rare);
    if (found.failure) trials.failures.emplace_back(residents[0].name, *found.failure);
    return found;
  };

  const ResidentStates background = states_of(constant, false);
  std::vector<Trial> pioneers;  // for each optional population, its first trial
  for (const auto& invader : optional) {
    const std::size_t first = trials.list.size();
    Invader(patch, invader, constant).add_trials(background, trials.list);
    if (trials.list.size() > first) pioneers.push_back(trials.list[first]);
  }
  for (std::size_t k = 0; k < pioneers.size() && pioneers.size() > 1; ++k) {
    Populations residents = constant;
    residents.insert(residents.begin(), optional[k]);
    const ResidentStates found = states_of(residents, !(pioneers[k].rate <= 0));
    for (std::size_t other = 0; other < optional.size(); ++other) {
      if (other == k) continue;
      Invader(patch, optional[other], residents).add_trials(found, trials.list);
      if (!found.states.empty()) continue;
      Trial& limit = trials.list.emplace_back(pioneers[other]);
      limit.background = Trial::Background::faded;
      limit.invasion.residents.insert(limit.invasion.residents.begin(), optional[k].name);
    }
  }
  return trials;
}

}  // namespace ecotone
