#include "continuation/cycle.hpp"

#include "solvers/scalar_solvers.hpp"
#include "text/fail.hpp"
#include "verdicts/turing.hpp"

namespace ecotone {
namespace {

constexpr int most_meshes = 5, evaluations_for_extreme = 25;

/// A species' greatest density times the sign, over all cells and times.
double extreme(const Orbit& orbit, const Chart& chart, std::size_t species, double sign) {
  double best = -HUGE_VAL;
  std::size_t node = 0, unknown = species;
  for (std::size_t k = 0; k < orbit.nodes(); ++k) {
    for (std::size_t i = species; i < orbit.size; i += chart.species()) {
      if (!chart.is_empty(i) && sign * orbit.node(k)[i] > best)
        std::tie(best, node, unknown) = std::tuple(sign * orbit.node(k)[i], k, i);
    }
  }
  if (std::isinf(best)) return 0;
  const double before = node > 0 ? orbit.phase_of(node - 1) : 0;
  const double after = node + 1 < orbit.nodes() ? orbit.phase_of(node + 1) : 1 + orbit.phase_of(0);
  const auto depth = [&](double phase) { return -sign * orbit.at(phase)[unknown]; };
  return chart.density(unknown,
                       sign * std::max(best, -depth(minimiser(depth, before, after, evaluations_for_extreme))));
}

}  // namespace

BranchPoint statistics_of(const Orbit& orbit, const CycleEquations& equations) {
  const Chart& chart = equations.chart();
  BranchPoint point;
  point.value = orbit.value;
  point.period = orbit.period();
  point.mean.resize(orbit.size);
  for (std::size_t k = 0; k < orbit.nodes(); ++k) {
    const double weight = orbit.weight_of(k);
    for (std::size_t i = 0; i < orbit.size; ++i) point.mean[i] += weight * chart.density(i, orbit.node(k)[i]);
  }
  if (const System* line = equations.line()) {
    Fields means = line->make_state();
    line->from_vector(point.mean, means);
    point.mean.resize(chart.species());
    for (int s = 0; s < means.species(); ++s) point.mean[s] = line->mean(s, means[s]);
  }
  for (std::size_t s = 0; s < chart.species(); ++s) {
    point.min.push_back(extreme(orbit, chart, s, -1));
    point.max.push_back(extreme(orbit, chart, s, 1));
  }
  return point;
}

std::optional<bool> is_stable(const Cycle& cycle, double margin) {
  std::vector<std::pair<double, double>> growths{{cycle.floquet.logarithms[0].real(), cycle.floquet.error}};
  if (cycle.ripple) growths.emplace_back(cycle.ripple->logarithm.real(), cycle.ripple->error);
  std::optional<bool> verdict = true;
  for (const auto& [growth, error] : growths) {
    if (growth > std::max(error, margin)) return false;
    if (!(growth < -std::max(error, margin))) verdict.reset();
  }
  return verdict;
}

Cycle inspect(const LinearisedOrbit& linearised, HabitatModes& modes) {
  const CycleEquations& equations = linearised.equations();
  Cycle cycle{linearised.orbit(), floquet_of(linearised), {}, statistics_of(linearised.orbit(), equations)};
  const bool is_uniform_in_habitat = equations.line() == nullptr && !equations.specification().is_ode();
  const bool knows_modes = is_uniform_in_habitat && has_modes(equations.specification());
  if (knows_modes) cycle.ripple = modes.fastest(linearised);
  std::complex<double> leading = cycle.floquet.logarithms[0];
  if (cycle.ripple && cycle.ripple->logarithm.real() > leading.real()) leading = cycle.ripple->logarithm;
  cycle.point.leading = leading / cycle.orbit.period();
  cycle.point.stable = is_stable(cycle);
  if (is_uniform_in_habitat && !knows_modes && cycle.point.stable == true) cycle.point.stable.reset();
  return cycle;
}

ResolvedOrbit::ResolvedOrbit(const CycleFamily& family, const Orbit& guess, const Plane& plane) {
  Correction found = correct(family, guess, plane);
  iterations = found.iterations;
  for (int meshes = 1; true; ++meshes) {
    linearised.emplace(family, found.orbit, plane.normal != nullptr);
    if (is_resolved(*linearised, plane.metric)) return;
    if (meshes == most_meshes) fail(Status::numerical_failure, "no mesh in time resolves the cycle");
    const std::vector<double> mesh = mesh_for(*linearised, plane.metric);
    const Orbit normal = plane.normal != nullptr ? plane.normal->on_mesh(mesh) : Orbit();
    found = correct(family, found.orbit.on_mesh(mesh), {plane.metric, plane.normal != nullptr ? &normal : nullptr});
  }
}

}  // namespace ecotone
