#include "verdicts/coexistence.hpp"

#include <numeric>

#include "solvers/subsystem.hpp"
#include "verdicts/invasion.hpp"

namespace ecotone {
namespace {

constexpr int eigenvalue_count = 6;

/// Uniform states to start from: the averaged reactions' coexistence equilibria, stable ones first, or else one
/// built from the levels of the boundary equilibria.
std::vector<std::vector<double>> uniform_guesses(const Problem& problem) {
  const WellMixed averaged(problem.specification(), problem.reactions().averaged_rates());
  std::vector<std::vector<double>> guesses;
  std::vector<double> levels(problem.species());
  for (const auto& equilibrium : averaged.equilibria()) {
    if (equilibrium.coexistence)
      guesses.insert(equilibrium.stability == Stability::stable ? guesses.begin() : guesses.end(), equilibrium.state);
    for (int s = 0; s < problem.species(); ++s) levels[s] = std::max(levels[s], equilibrium.state[s]);
  }
  const double largest = *std::max_element(levels.begin(), levels.end());
  for (double& level : levels) level = level > 0 ? level : (largest > 0 ? 0.1 * largest : 1);
  guesses.resize(std::min<std::size_t>(guesses.size(), 3));
  guesses.push_back(levels);
  return guesses;
}

}  // namespace

std::optional<Coexistence> find_coexistence(Problem& problem, const Region& region, const Fields* guess,
                                            bool only_from_guess) {
  std::vector<int> members(problem.species());
  std::iota(members.begin(), members.end(), 0);
  const Subsystem system(problem, region, members);
  Fields state(problem.species(), region.size);
  const auto settles_from_guess = [&] {
    for (const int s : members) {
      const std::vector<double> packed = region.pack((*guess)[s]);
      const double floor =
          problem.specification().species[s].is_signed ? -1e300 : 1e-6 * region.largest_magnitude(packed);
      std::transform(packed.begin(), packed.end(), state[s].begin(),
                     [&](double value) { return std::max(value, floor); });
    }
    return system.settle(state, 1e4);
  };
  const auto settles_from_uniform = [&] {
    const auto guesses = uniform_guesses(problem);
    for (const double first_step : {30.0, 0.5}) {
      for (const auto& levels : guesses) {
        for (const int s : members) std::fill(state[s].begin(), state[s].end(), levels[s]);
        if (system.settle(state, first_step)) return true;
      }
    }
    return false;
  };
  if (!(guess != nullptr && settles_from_guess()) && (only_from_guess || !settles_from_uniform())) return {};

  Coexistence found{problem.make_fields(), system.rightmost(state, eigenvalue_count), {}};
  for (const int s : members) {
    region.unpack(state[s], found.state[s]);
    found.mean.push_back(region.mean(state[s]));
  }
  return found;
}

Fields interpolate(const Problem& from, const Fields& state, const Problem& to) {
  Fields result = to.make_fields();
  for (int s = 0; s < state.species(); ++s) std::ranges::copy(interpolate(from, state[s], to), result[s].begin());
  return result;
}

std::optional<SteadyState> coexistence_steady_state(const Ladder& ladder, std::size_t patch) {
  std::array<std::optional<Coexistence>, 3> found;
  for (std::size_t level = 0; level < 3; ++level) {
    const auto& rung = ladder.rungs()[level];
    if (rung.patch(patch) == nullptr) continue;
    const bool has_guess = level > 0 && found[level - 1];
    if (level == 2 && !has_guess && ladder.rungs()[1].patch(patch) != nullptr && rung.problem->grid().dimension > 1)
      break;
    const Fields guess =
        has_guess ? interpolate(*ladder.rungs()[level - 1].problem, found[level - 1]->state, *rung.problem) : Fields();
    found[level] = find_coexistence(*rung.problem, *rung.patch(patch), has_guess ? &guess : nullptr);
  }
  if (!found[2]) return {};

  const Problem& finest = *ladder.rungs()[2].problem;
  const auto estimate = [&](const auto& pick, double noise) {
    std::array<double, 3> values{};
    for (std::size_t level = 0; level < 3; ++level) values[level] = found[level] ? pick(*found[level]) : std::nan("");
    return extrapolate(values, is_smooth(finest.specification()), noise);
  };
  SteadyState steady;
  for (std::size_t s = 0; s < found[2]->mean.size(); ++s)
    steady.mean.push_back(estimate([&](const Coexistence& one) { return one.mean[s]; }, 0).value);
  double size = 0;
  for (const auto& value : found[2]->eigenvalues) size = std::max(size, std::abs(value));
  const double noise = 1e-9 * size + 1e-15 * finest.largest_radius();
  for (const auto& value : found[2]->eigenvalues) {
    const auto nearest = [&](const Coexistence& one) {
      const auto match =
          std::ranges::min_element(one.eigenvalues, {}, [&](const auto& other) { return std::abs(other - value); });
      return match != one.eigenvalues.end() ? *match : std::complex<double>(std::nan(""));
    };
    const Estimate real = estimate([&](const Coexistence& one) { return nearest(one).real(); }, noise);
    const Estimate imaginary = estimate([&](const Coexistence& one) { return nearest(one).imag(); }, noise);
    if (steady.eigenvalues.empty()) steady.error = real.error;
    steady.eigenvalues.emplace_back(real.value, value.imag() == 0 ? 0 : imaginary.value);
  }
  sort_rightmost_first(steady.eigenvalues);
  if (!steady.eigenvalues.empty()) steady.stability = stability_of(steady.eigenvalues[0].real(), steady.error);
  return steady;
}

}  // namespace ecotone
