#include "simulation/outcome.hpp"

#include <numeric>

#include "formula/calculus.hpp"
#include "solvers/principal.hpp"
#include "solvers/rightmost.hpp"
#include "verdicts/turing.hpp"

namespace ecotone {
namespace {

using Label = Outcome::Label;

constexpr double uniform_within = 1e-3;
/// Stability is tested, by dimension, on no more unknowns than can be factorised in about a minute.
constexpr std::array<Index, 4> most_unknowns{16, 10'000'000, 600'000, 70'000};
constexpr Index most_cells_for_recovery = 300'000;

/// The whole swings of one signal, between its upward crossings of the middle of its range.
struct Swings {
  std::vector<double> periods, heights;
  double range = 0;

  [[nodiscard]] bool repeat() const {
    const std::size_t n = heights.size();
    if (n < 2) return false;
    const auto gap = [&](const std::vector<double>& list, std::size_t a, std::size_t b) {
      return std::abs(list[a] - list[b]) / list[n - 1];
    };
    const auto [low, high] = std::minmax_element(heights.begin(), heights.end());
    const bool is_level = *high - *low < 0.003 * static_cast<double>(std::min<std::size_t>(n, 6)) * *high;
    const bool has_levelled =
        n >= 6 && gap(heights, n - 1, n - 1 - n / 3) < 0.002 && gap(heights, n - 1, n - 2) < 0.002;
    return gap(periods, n - 1, n - 2) < 0.01 && (is_level || has_levelled);
  }

  /// Sustained, and neither growing nor fading swing by swing.
  [[nodiscard]] bool wander() const {
    if (heights.size() < 3) return false;
    int rises = 0, falls = 0;
    for (std::size_t k = 1; k < heights.size(); ++k) {
      rises += heights[k] > 1.02 * heights[k - 1] ? 1 : 0;
      falls += heights[k] < 0.98 * heights[k - 1] ? 1 : 0;
    }
    return rises > 0 && falls > 0;
  }
};

Swings swings_of(const Trace& trace, std::size_t first, int species, int signal) {
  const auto value = [&](std::size_t row) { return trace.value(row, species, signal); };
  double low = value(first), high = low;
  for (std::size_t row = first; row < trace.size(); ++row)
    low = std::min(low, value(row)), high = std::max(high, value(row));
  Swings swings{{}, {}, high - low};
  const double level = (low + high) / 2;
  if (swings.range < 1e-4 * std::max(std::abs(high), std::abs(low))) return swings;
  std::optional<double> last_crossing;
  for (std::size_t row = first + 2; row + 1 < trace.size(); ++row) {
    low = std::min(low, value(row));
    high = std::max(high, value(row));
    if (value(row - 1) >= level || value(row) < level) continue;
    double before = trace.time(row - 1), after = trace.time(row);
    for (int halving = 0; halving < 40; ++halving) {  // on the cubic through four rows
      const double time = (before + after) / 2;
      double cubic = 0;
      for (std::size_t i = row - 2; i <= row + 1; ++i) {
        double term = value(i);
        for (std::size_t j = row - 2; j <= row + 1; ++j)
          term *= i == j ? 1 : (time - trace.time(j)) / (trace.time(i) - trace.time(j));
        cubic += term;
      }
      (cubic < level ? before : after) = time;
    }
    if (last_crossing) {
      swings.periods.push_back(before - *last_crossing);
      swings.heights.push_back(high - low);
    }
    last_crossing = before;
    low = high = level;
  }
  return swings;
}

/// Far below its peak, and falling at a rate that is not easing as it would in the trough of a cycle.
bool is_dying(const Trace& trace, std::size_t first, int species) {
  const std::size_t last = trace.size() - 1, middle = trace.row_at((trace.time(first) + trace.time(last)) / 2);
  const auto top = [&](std::size_t row) { return trace.value(row, species, Trace::max); };
  if (top(last) <= 1e-250 * trace.peak(species)) return true;
  if (top(last) > 1e-3 * trace.peak(species) || first == middle || middle == last) return false;
  for (std::size_t row = middle; row < last; ++row) {
    if (top(row) > 0.05 * trace.peak(species)) return false;  // the others have had no time without it
  }
  const auto fall = [&](std::size_t a, std::size_t b) {
    return std::log(top(a) / top(b)) / (trace.time(b) - trace.time(a));
  };
  return top(last) < 0.7 * top(middle) && fall(middle, last) > 0.8 * fall(first, middle);
}

/// Levelling off or swinging in the last quarter, as opposed to drifting or climbing out of a trough.
bool has_settled(const Trace& trace, std::size_t first, int species) {
  const std::size_t last = trace.size() - 1, late = trace.row_at((trace.time(first) + trace.time(last)) / 2);
  const auto top = [&](std::size_t row) { return trace.value(row, species, Trace::max); };
  const Swings swings = swings_of(trace, late, species, Trace::max);
  const bool eases = swings.range < 0.6 * std::abs(top(late) - top(first));
  return swings.range < (eases ? 0.05 : 1e-3) * std::abs(top(last)) || !swings.periods.empty();
}

/// Whether a species whose density has underflowed to zero would grow if a trace of it were left.
bool would_recover(Problem& problem, const Fields& state, double time, int species) {
  const System invader = System(problem).restricted({species}, variable::species);
  const Region& region = invader.region();
  const Fields blocks = invader.jacobian_blocks(time, invader.pack(state));
  const auto weight = blocks[0];
  if (!std::isfinite(region.largest_magnitude(weight)) || region.max(weight) <= 0) return false;
  const Specification& specification = problem.specification();
  if (specification.is_closed(specification.species[species].transport) && region.mean(weight) > 0) return true;
  return region.total < most_cells_for_recovery &&
         PrincipalSolver(region, problem.diffusion(species)).largest(weight).values[0] > 0;
}

double variation_at(const Trace& trace, std::size_t row, int species) {
  const double low = trace.value(row, species, Trace::min), high = trace.value(row, species, Trace::max);
  return high > low ? (high - low) / std::max(std::abs(low), std::abs(high)) : 0;
}

/// The rate against which "hardly changing" is judged.
double natural_pace(const Problem& problem, const Progress& progress) {
  const auto widest = static_cast<double>(*std::max_element(problem.grid().cells.begin(), problem.grid().cells.end()));
  const double kinetic = progress.growth > 0 ? std::min(progress.stiffness, 10 * progress.growth) : progress.stiffness;
  return kinetic > 0 ? kinetic : problem.largest_radius() / (widest * widest);
}

std::optional<bool> is_stable_uniform_state(const Problem& problem, const Progress& progress) {
  const Specification& specification = problem.specification();
  if (!specification.has_uniform_states() || (!specification.is_ode() && !has_modes(specification))) return {};
  std::vector<double> state, diffusivities;
  for (int s = 0; s < problem.species(); ++s) {
    const auto& [min, max, scale, rate] = progress.species[s];
    if (max - min > uniform_within * scale) return {};
    state.push_back(max);
    diffusivities.push_back(specification.species[s].transport.diffusion.value.value());
  }
  const Program entries(jacobian(specification.reactions()));
  const auto values = entries.evaluate(state);
  if (!is_finite(values)) return {};
  const Dispersion dispersion({values.begin(), values.end()}, diffusivities);
  const auto fastest = specification.is_ode()
                           ? std::nullopt
                           : domain_modes(problem.team(), specification, dispersion, ModeDetail::fastest).fastest;
  return std::max(dispersion.at(0).growth_rate, fastest ? fastest->growth_rate : -1) <
         1e-7 * natural_pace(problem, progress);
}

void classify_survivors(Problem& problem, Integrator& integrator, const Trace& trace, std::size_t first,
                        Outcome& outcome) {
  const Progress& progress = integrator.progress();
  const std::size_t last = trace.size() - 1, recent = trace.row_at(0.9 * progress.time);
  const double pace = natural_pace(problem, progress);
  bool speeds_up = false;
  int roughest = 0, liveliest = -1;
  for (int s = problem.species() - 1; s >= 0; --s) {
    const double rate = trace.value(last, s, Trace::rate), scale = progress.species[s].scale;
    double earlier = 0;
    for (std::size_t row = first; row <= recent; ++row) earlier = std::max(earlier, trace.value(row, s, Trace::rate));
    speeds_up = speeds_up || (rate > 1.2 * earlier && rate > 1e-12 * pace * scale);
    if (variation_at(trace, last, s) >= 0.5 * outcome.spatial_variation) roughest = s;
    if (swings_of(trace, first, s, Trace::first_probe).range > 1e-3 * scale) liveliest = s;
  }
  const Swings swings = swings_of(trace, first, std::max(liveliest, 0), Trace::first_probe);
  const bool is_still =
      outcome.rate_of_change <= 3e-4 * pace && outcome.rate_of_change * progress.time < 0.3 && !speeds_up;
  if (is_still && !swings.repeat() &&
      (progress.time * pace > 5 || outcome.rate_of_change < 1e-12 * pace || pace == 0)) {
    const bool is_uniform = outcome.spatial_variation < uniform_within;
    if (is_uniform && !is_stable_uniform_state(problem, progress).value_or(true)) {
      outcome.note = "they rest on an unstable equilibrium, which any disturbance would leave";
      return;
    }
    outcome.label = is_uniform ? Label::uniform_steady : Label::stationary_pattern;
    if (is_uniform) return;
    outcome.wavelength = dominant_wavelength(problem.habitat(), integrator.state()[roughest]);
    if (!problem.specification().has_uniform_states())
      outcome.note = "the boundaries or coefficients may be what shapes it";
    return;
  }
  if (liveliest < 0) return;
  int repeating = 0, wandering = 0;
  for (int k = 0; k < Trace::probes; ++k) {
    const Swings here = swings_of(trace, first, liveliest, Trace::first_probe + k);
    repeating += here.repeat() ? 1 : 0;
    wandering += here.wander() && here.range > 0.05 * progress.species[liveliest].scale ? 1 : 0;
  }
  if (repeating == Trace::probes) {
    const std::size_t averaged = std::max<std::size_t>(swings.periods.size() / 2, 1);
    outcome.period = std::accumulate(swings.periods.end() - static_cast<Index>(averaged), swings.periods.end(), 0.0) /
                     static_cast<double>(averaged);
    outcome.amplitude = swings.heights.back() / 2;
    double variation = 0;
    for (std::size_t row = trace.row_at(progress.time - *outcome.period); row <= last; ++row)
      variation = std::max(variation, variation_at(trace, row, liveliest));
    outcome.label = variation < 10 * uniform_within ? Label::uniform_cycle : Label::patterned_cycle;
  } else if (wandering > 0) {
    outcome.label = Label::irregular;
    outcome.amplitude = swings.range / 2;
  }
}

}  // namespace

double rate_of_change(const Progress& progress, const Trace& trace) {
  double largest = 0;
  for (int s = 0; s < std::ssize(progress.species); ++s) {
    const auto& one = progress.species[s];
    // A species that has all but gone keeps its relative rate of decay for ever, so it is measured against its past.
    if (one.scale > 0) largest = std::max(largest, one.rate / std::max(one.scale, 1e-6 * trace.peak(s)));
  }
  return largest;
}

Outcome classify(Problem& problem, Integrator& integrator, const Trace& trace) {
  Outcome outcome;
  const std::size_t first = trace.row_at(integrator.time() / 2), last = trace.size() - 1;
  outcome.rate_of_change = rate_of_change(integrator.progress(), trace);
  bool others_settled = true, is_absent = false;
  for (int s = 0; s < problem.species(); ++s) {
    const Species& species = problem.specification().species[s];
    const bool is_memory = problem.specification().kinetics.model->memory && s == 2;
    if (!species.is_signed && is_dying(trace, first, s)) {
      if (!is_memory) outcome.died_out.push_back(species.name);
      const bool is_zero = !is_memory && trace.value(last, s, Trace::max) <= 1e-250 * trace.peak(s);
      is_absent = is_absent || is_zero;
      if (is_zero && trace.peak(s) > 0 && would_recover(problem, integrator.state(), integrator.time(), s)) {
        outcome.underflowed = true;
        outcome.note = "the " + species.name +
                       " fell below the smallest density that can be stored, and a trace of it would recover";
      }
      continue;
    }
    others_settled = others_settled && has_settled(trace, first, s);
    outcome.spatial_variation = std::max(outcome.spatial_variation, variation_at(trace, last, s));
  }
  if (!outcome.died_out.empty() && (others_settled || is_absent)) {
    outcome.label = Label::extinction;
  } else if (!outcome.died_out.empty()) {
    outcome.note = "the " + join(std::exchange(outcome.died_out, {}), " and the ") + " may be dying out";
  } else if (last > first) {
    classify_survivors(problem, integrator, trace, first, outcome);
  }
  return outcome;
}

std::optional<bool> is_stable_state(Problem& problem, const Fields& state, const Progress& progress) {
  if (const auto uniform = is_stable_uniform_state(problem, progress)) return uniform;
  const System system(problem);
  if (system.region().total * problem.species() > most_unknowns.at(problem.grid().dimension)) return {};
  try {
    const Spectrum spectrum =
        rightmost_eigenvalues(system, system.jacobian_blocks(progress.time, system.pack(state)), 2);
    if (spectrum.empty()) return {};
    return spectrum[0].real() < 1e-7 * natural_pace(problem, progress);  // a periodic pattern may slide freely
  } catch (const Error&) {
    return {};
  }
}

}  // namespace ecotone
