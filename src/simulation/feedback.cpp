#include "simulation/feedback.hpp"

#include <numbers>
#include <numeric>

#include "solvers/resolvent.hpp"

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
        return !one.transport.inside && (variables_of(one.transport.formulas()) & variable::space) == 0;
      });
  return std::pow(std::numbers::pi / (2 * length), 2) * (is_plain ? 1 : behind_neck);
}

/// Whether, with all else held, each cell's own equation leads back to its density from every other. An immobile
/// species that keeps its start fails, and so does a front that the grid has pinned between two cells.
bool is_fixed_everywhere(const System& system, double time, const Fields& state, int species, double scale) {
  const Diffusion& diffusion = system.problem().geometry(species);
  const Fields diffusivities = system.restricted({species}, variable::species).diffusivities(time, state);
  const bool is_at_unit_rate = system.problem().flux(species) != nullptr;
  std::vector<double> emigration(state.cells());  // NaN outside its zone, and for a patch of one cell
  system.region().for_each([&](const Cell& cell, Index i, Index) {
    if (!diffusion.is_in(cell)) emigration[i] = std::nan("");
    if (diffusion.is_immobile() || !diffusion.is_in(cell)) return;
    const Balance balance = diffusion.balance(cell);
    const double links = std::accumulate(balance.links.begin(), balance.links.end(), 0.0);
    emigration[i] = links == 0 && diffusivities[0][i] > 0
                        ? std::nan("")
                        : (is_at_unit_rate ? diffusivities[0][i] : 1) * (links + balance.loss) / balance.mass;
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
      blocks_(system.jacobian_blocks(time, state)),
      diffusivities_(system.diffusivities(time, state)) {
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

Dense LocalReactions::movement(Index cell, const std::vector<int>& present) const {
  Dense matrix;
  for (const int row : present) {
    for (const int column : present) matrix.push_back(diffusivities_[row * species_ + column][cell]);
  }
  return matrix;
}

std::vector<double> neutral_ripples(const Dense& block, Dense movement) {
  const std::size_t n = order_of(block);
  double fastest = 0;
  for (std::size_t i = 0; i < n; ++i) fastest = std::max(fastest, movement[i * n + i]);
  if (fastest == 0) return {};
  for (std::size_t i = 0; i < n; ++i) movement[i * n + i] = std::max(movement[i * n + i], immobile_share * fastest);
  Dense quotient(n * n);  // D^-1 B
  if (is_diagonal(movement)) {
    for (std::size_t k = 0; k < n * n; ++k) quotient[k] = block[k] / movement[k / n * (n + 1)];
  } else if (const std::optional<Dense> resistance = inverse(movement)) {
    quotient = matrix_product(*resistance, block);
  }
  std::vector<double> roots;
  for (const auto& root : eigenvalues(quotient)) {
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
  system.region().for_each([&](const Cell&, Index i, Index) {
    present.clear();
    for (int s = 0; s < problem.species(); ++s) {
      if (!system.is_signed(s) && !(state[s][i] > uniform_within * scales[s])) continue;
      present.push_back(s);
    }
    if (present.empty()) return;
    const Dense block = reactions.relative_block(i, present);
    if (!is_finite(block)) {
      found.is_bistable = true;  // which allows no conclusion
      return;
    }
    const std::vector<double> roots = neutral_ripples(block, reactions.movement(i, present));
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
