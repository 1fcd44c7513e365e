#include "verification/disturbance.hpp"

#include <numeric>

#include "simulation/initial_state.hpp"
#include "stepping/integrator.hpp"

namespace ecotone {
namespace {

/// A disturbance has grown once it is so many times larger. It has faded once it is so many times smaller and still
/// falling, or so small that the state's own error hides it.
constexpr double grown = 30, faded = 1e-2, vanished = 1e-4;
/// It is not judged before so many e-foldings of the leading mode: transients have then passed, and a mode that had
/// only a small part in the noise has come to the fore.
constexpr double e_foldings = 8;
/// Step errors must lie well below the disturbance, and on a cycle they add up.
constexpr double loosest_tolerance = 1e-6, loosest_cycle_tolerance = 1e-9;
/// Returns that have come to rest within this share of the disturbance have found the cycle itself.
constexpr double same_cycle_within = 0.3;
/// What is free to shift may come to rest so many disturbances away.
constexpr double shifted_within = 3;

double unit_of(int species, std::span<const double> units) { return units.empty() ? 0 : units[species]; }

/// Noise in each cell, and as much again for the species as a whole, so that smooth modes have their part. An absent
/// species gets a trace wherever another lives, or everywhere in an empty habitat.
Fields disturbed(const Problem& problem, const Fields& state, const Disturbance& disturbance) {
  const std::uint64_t seed = problem.specification().seed;
  const Box all = problem.grid().all();
  const bool is_empty = !problem.team().any(std::ranges::any_of(state.all(), [](double one) { return one != 0; }));
  Fields result = state;
  for (int s = 0; s < state.species(); ++s) {
    const double shift = noise(seed, s, all.volume()), unit = unit_of(s, disturbance.units);
    const bool is_signed = problem.specification().species[s].is_signed;
    problem.habitat(s).for_each_cell([&](const Cell& cell, Index i) {
      const double share = disturbance.size * (noise(seed, s, all.offset(cell)) + shift) / 2;
      bool is_settled = is_empty;
      for (int other = 0; other < state.species(); ++other) is_settled = is_settled || state[other][i] != 0;
      if (unit == 0) {
        result[s][i] *= 1 + share;
      } else if (is_settled) {
        result[s][i] += unit * (is_signed ? share : (disturbance.size + share) / 2);
      }
    });
  }
  return result;
}

}  // namespace

/// A box's grid lowers mu by the share mu h^2/12. Twice that covers a shape, with a margin for its rim.
double mu_bias(const Domain& domain, double mu) {
  constexpr double rim_bias = 0.02;
  return mu * std::pow(domain.grid.widest_spacing(), 2) / 6 + (domain.inside ? rim_bias : 0);
}

double distance(const Problem& problem, const Fields& state, const Fields& reference, std::span<const double> units) {
  double largest = 0;
  for (int s = 0; s < state.species(); ++s) {
    std::array<double, 2> gap_and_size{0, unit_of(s, units)};
    problem.habitat().for_each_cell([&](const Cell&, Index i) {
      gap_and_size[0] = std::max(gap_and_size[0], std::abs(state[s][i] - reference[s][i]));
      if (unit_of(s, units) == 0) gap_and_size[1] = std::max(gap_and_size[1], std::abs(reference[s][i]));
    });
    problem.team().reduce(gap_and_size, MPI_MAX);
    if (gap_and_size[1] > 0) largest = std::max(largest, gap_and_size[0] / gap_and_size[1]);
  }
  return largest;
}

Fate follow_disturbance(Problem& problem, TimeSettings settings, const Disturbance& disturbance, Fields& state) {
  const double end = settings.end.value_or(0), first_look = e_foldings / std::abs(disturbance.rate),
               start = disturbance.size;
  if (!(first_look <= end)) return Fate::unclear;
  settings.tolerance = std::min(settings.tolerance, loosest_tolerance);
  Integrator integrator(problem, settings, disturbed(problem, state, disturbance));
  const auto distance_from = [&](const Fields& other) {
    return distance(problem, integrator.state(), other, disturbance.units);
  };
  integrator.advance(first_look / 2);
  Fate fate = Fate::unclear;
  for (double size = distance_from(state); fate == Fate::unclear && integrator.time() < end;) {
    const Fields last = disturbance.may_shift ? integrator.state() : Fields();
    const bool doubles = 2 * integrator.time() <= end;
    integrator.advance(std::min(2 * integrator.time(), end));
    const double before = std::exchange(size, distance_from(state));
    if (size < vanished * start || (size < faded * start && size < before / 2)) fate = Fate::fades;
    if (disturbance.may_shift && doubles && size < shifted_within * start &&
        distance_from(last) < faded * faded * start)
      fate = Fate::fades;
    if (size > grown * start) fate = Fate::grows;
  }
  state = std::move(integrator.state());
  return fate;
}

Section::Section(Problem& problem, const Fields& state, std::span<const double> units)
    : system_(problem), origin_(system_.make_vector()), normal_(origin_) {
  const Fields packed = system_.pack(state);
  system_.to_vector(packed, origin_);
  system_.residual(0, packed, normal_);
  for (int s = 0; s < state.species(); ++s) {
    const double largest = system_.region().largest_magnitude(packed[s]);
    const double unit = unit_of(s, units) > 0 ? units[s] : (largest > 0 ? largest : 1);
    for (std::size_t i = s; i < normal_.size(); i += state.species()) normal_[i] = normal_[i] / unit / unit;
  }
}

double Section::height(const Fields& state) const {
  std::vector<double> vector = system_.make_vector();
  system_.to_vector(system_.pack(state), vector);
  double sum = 0;
  for (std::size_t i = 0; i < vector.size(); ++i) sum += normal_[i] * (vector[i] - origin_[i]);
  return system_.team().sum(sum);
}

Return Section::crossing(double time, const Fields& state) const {
  Fields packed = system_.pack(state);
  std::vector<double> vector = system_.make_vector(), rates = vector;
  system_.to_vector(packed, vector);
  system_.residual(0, packed, rates);
  const double wait =
      -height(state) / system_.team().sum(std::inner_product(rates.begin(), rates.end(), normal_.begin(), 0.0));
  Return result{time, state};
  if (!std::isfinite(wait)) return result;
  for (std::size_t i = 0; i < vector.size(); ++i) vector[i] += wait * rates[i];
  system_.from_vector(vector, packed);
  system_.unpack(packed, result.state);
  result.time += wait;
  return result;
}

Return first_return(Problem& problem, TimeSettings settings, const Fields& state, double period,
                    std::span<const double> units) {
  settings.tolerance = std::min(settings.tolerance, loosest_cycle_tolerance);
  Integrator integrator(problem, settings, state);
  integrator.advance(period);
  return Section(problem, state, units).crossing(period, integrator.state());
}

/// A disturbance shifts the phase for good, so each period is counted from the last return.
Fate follow_disturbed_cycle(Problem& problem, TimeSettings settings, const Disturbance& disturbance,
                            const Fields& state, double period) {
  settings.tolerance = std::min(settings.tolerance, loosest_cycle_tolerance);
  const Section section(problem, state, disturbance.units);
  Integrator integrator(problem, settings, disturbed(problem, state, disturbance));
  const double start = disturbance.size;
  double look = e_foldings / 2 / std::abs(disturbance.rate), last_size = 0;
  std::optional<Fields> seen;
  for (double next = period; next <= settings.end.value_or(0);) {
    integrator.advance(next);
    const Return back = section.crossing(next, integrator.state());
    const double size = distance(problem, back.state, state, disturbance.units);
    // Twice, since one return may have been caught too far from the plane.
    if (std::min(std::exchange(last_size, size), size) > grown * start) return Fate::grows;
    if (next >= look) {
      const bool is_near = size < (disturbance.may_shift ? shifted_within : same_cycle_within) * start;
      if (seen && is_near && distance(problem, back.state, *seen, disturbance.units) < faded * start)
        return Fate::fades;
      seen = back.state;
      look = 2 * next - period / 2;
    }
    next = std::clamp(back.time, next - period / 4, next + period / 4) + period;
  }
  return Fate::unclear;
}

}  // namespace ecotone
