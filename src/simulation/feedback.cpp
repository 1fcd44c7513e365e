#include "simulation/feedback.hpp"

#include <numbers>
#include <numeric>

namespace ecotone {
namespace {

/// An immobile species stands in as this much slower than the fastest, so that D has an inverse.
constexpr double immobile_share = 1e-8;
/// Relative. Two species that are alike give a double root, which rounding may move this far off the real axis.
constexpr double real_within = 1e-6;
/// The densities at which a cell is tried, as shares of the species' largest, and how near its own they may come.
constexpr std::array trial_shares{0.01, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 1.0};
constexpr double least_trial_distance = 0.05;

/// No ripple that fits has a smaller mu. A box holds a quarter of a wave, and a narrow neck allows far slower modes.
double longest_ripple(const Problem& problem) {
  constexpr double behind_neck = 1e-2;
  const Grid& grid = problem.grid();
  const double length = *std::max_element(grid.size.begin(), grid.size.begin() + grid.dimension);
  const bool is_plain =
      !problem.habitat().is_shaped() && std::ranges::all_of(problem.specification().species, [](const Species& one) {
        return one.transport.diffusion.value.is_constant();
      });
  return std::pow(std::numbers::pi / (2 * length), 2) * (is_plain ? 1 : behind_neck);
}

/// Whether, with all else held, each cell's own equation leads back to its density from every other. An immobile
/// species that keeps its start fails, and so does a front that the grid has pinned between two cells.
bool is_fixed_everywhere(const System& system, double time, const Fields& state, int species, double scale) {
  const Diffusion& diffusion = system.problem().diffusion(species);
  std::vector<double> emigration(state.cells());  // NaN for a patch of one cell, which has no pattern
  system.region().for_each([&](const Cell& cell, Index i, Index) {
    if (diffusion.is_immobile()) return;
    const Balance balance = diffusion.balance(cell);
    const double links = std::accumulate(balance.links.begin(), balance.links.end(), 0.0);
    emigration[i] =
        links == 0 && diffusion.diffusivity(cell) > 0 ? std::nan("") : (links + balance.loss) / balance.mass;
  });
  const System alone = system.restricted({species}, variable::species);
  std::vector<double> own = alone.make_vector(), tried = own;
  alone.residual(time, state, own, System::Terms::reactions);
  Fields trial = state;
  bool is_fixed = true;
  for (const double sign : {1.0, -1.0}) {
    if (sign < 0 && !system.is_signed(species)) break;
    for (const double share : trial_shares) {
      const double density = sign * share * scale;
      std::ranges::fill(trial[species], density);
      alone.residual(time, trial, tried, System::Terms::reactions);
      for (Index i = 0; i < state.cells(); ++i) {
        const double excess = density - state[species][i];
        const double rate = tried[i] - (emigration[i] > 0 ? own[i] + emigration[i] * excess : 0);
        if (!std::isnan(emigration[i]) && std::abs(excess) > least_trial_distance * scale && !(rate * excess < 0))
          is_fixed = false;
      }
    }
  }
  return !system.team().any(!is_fixed);
}

}  // namespace

LocalReactions::LocalReactions(const System& system, double time, const Fields& state)
    : system_(system),
      state_(state),
      species_(system.member_count()),
      rates_(system.make_vector()),
      blocks_(system.jacobian_blocks(time, state)) {
  system.residual(time, state, rates_, System::Terms::reactions);
}

Dense LocalReactions::relative_block(Index cell, const std::vector<int>& present) const {
  Dense block;
  block.reserve(present.size() * present.size());
  for (const int row : present) {
    const double per_head = system_.is_signed(row) ? 0 : rate(cell, row) / state_[row][cell];
    for (const int column : present)
      block.push_back(blocks_[row * species_ + column][cell] - (row == column ? per_head : 0));
  }
  return block;
}

std::vector<double> neutral_ripples(Dense block, const std::vector<double>& diffusivities) {
  const double fastest = std::ranges::max(diffusivities);
  if (fastest == 0) return {};
  for (std::size_t k = 0; k < block.size(); ++k)
    block[k] /= std::max(diffusivities[k / diffusivities.size()], immobile_share * fastest);
  std::vector<double> roots;
  for (const auto& root : block.size() == 1 ? Spectrum{block[0]} : eigenvalues(block)) {
    if (root.real() > 0 && std::abs(root.imag()) <= real_within * root.real()) roots.push_back(root.real());
  }
  std::ranges::sort(roots);
  return roots;
}

Feedback feedback_in(const System& system, double time, const Fields& state, const std::vector<double>& scales) {
  const Problem& problem = system.problem();
  const LocalReactions reactions(system, time, state);
  const double longest = longest_ripple(problem);
  Feedback found;
  std::vector<int> present;
  std::vector<double> diffusivities;
  system.region().for_each([&](const Cell& cell, Index i, Index) {
    present.clear();
    diffusivities.clear();
    for (int s = 0; s < problem.species(); ++s) {
      if (!system.is_signed(s) && !(state[s][i] > uniform_within * scales[s])) continue;
      present.push_back(s);
      diffusivities.push_back(problem.diffusion(s).diffusivity(cell));
    }
    if (present.empty()) return;
    Dense block = reactions.relative_block(i, present);
    if (!is_finite(block)) {
      found.is_bistable = true;  // which allows no conclusion
      return;
    }
    const std::vector<double> roots = neutral_ripples(std::move(block), diffusivities);
    if (!roots.empty() && roots.back() > longest) (roots.size() % 2 == 0 ? found.is_turing : found.is_bistable) = true;
  });
  found.is_turing = system.team().any(found.is_turing);
  found.is_bistable = system.team().any(found.is_bistable);
  for (int s = 0; s < problem.species() && !found.unfixed; ++s) {
    if (!is_fixed_everywhere(system, time, state, s, scales[s])) found.unfixed = s;
  }
  return found;
}

}  // namespace ecotone
