// A line is too short to gain from more ranks, so the first follows the branch and tells the others of each step.
#include "continuation/cycles.hpp"

#include <numbers>

#include "continuation/cycle_fields.hpp"
#include "continuation/cycle_tracer.hpp"
#include "formula/calculus.hpp"
#include "petsc/packing.hpp"
#include "solvers/interpolation.hpp"
#include "solvers/steady_state.hpp"
#include "text/fail.hpp"
#include "verdicts/criticality.hpp"
#include "verdicts/grid_normal_form.hpp"
#include "verdicts/turing.hpp"

namespace ecotone {

inline auto members_of(BranchPoint& one) {
  return std::tie(one.value, one.mean, one.min, one.max, one.stable, one.leading, one.period, one.is_requested);
}
inline auto members_of(SpecialPoint& one) {
  return std::tie(one.kind, one.value, one.error, one.frequency, one.multiplicity, one.description);
}
inline auto members_of(CycleRecord& one) { return std::tie(one.point, one.special, one.densities); }
inline auto members_of(CycleProgress& one) { return std::tie(one.records, one.end, one.has_failed, one.closing_hopf); }

namespace {

/// The mesh of the first small swing.
constexpr std::size_t first_intervals = 12;
/// The share of its value to which a Hopf point is known.
constexpr double hopf_error_share = 1e-8;
/// A grid with fewer cells along an axis is refined, and not coarsened, to see its error.
constexpr Index fewest_cells_to_coarsen = 48;

/// A steady state and the mode that swings on it, over the whole line or in one cell.
struct Start {
  std::vector<double> densities;
  ComplexVector mode;
  Index cells = 0;
};

/// The mode of a double Hopf point on a ring is any mixture of the waves that run each way. This gives that which is in
/// phase everywhere, or adds to it the same a quarter of a wave on and a quarter of a period later.
ComplexVector pure_wave(const ComplexVector& mixture, std::size_t species, Wave wave) {
  const std::size_t size = mixture.size(), cells = size / species;
  const std::size_t peak =
      std::ranges::max_element(mixture, {}, [](Complex one) { return std::abs(one); }) - mixture.begin();
  const auto coefficient = [&](std::size_t waves, std::size_t of) {
    Complex sum = 0;
    for (std::size_t cell = 0; cell < cells; ++cell) {
      const double turns = static_cast<double>(waves * cell % cells) / static_cast<double>(cells);
      sum += mixture[cell * species + of] * std::polar(1.0, -2 * std::numbers::pi * turns);
    }
    return sum;
  };
  std::size_t waves = 1;
  for (std::size_t k = 2; k < cells; ++k) {
    if (std::abs(coefficient(k, peak % species)) > std::abs(coefficient(waves, peak % species))) waves = k;
  }
  ComplexVector mode(size);
  for (std::size_t s = 0; s < species; ++s) {
    const Complex part = coefficient(waves, s);
    for (std::size_t cell = 0; cell < cells; ++cell) {
      const double angle = 2 * std::numbers::pi * static_cast<double>(waves) * (static_cast<double>(cell) + 0.5) /
                           static_cast<double>(cells);
      mode[cell * species + s] = part * (wave == Wave::standing ? std::cos(angle) : std::polar(1.0, angle));
    }
  }
  return mode;
}

Start line_start(const System& line, const HopfPoint& hopf) {
  Start start{{}, {}, line.problem().grid().cells[0]};
  if (!hopf.equilibrium.empty()) return start;
  start.densities = gathered(line, hopf.state);
  const std::vector<double> real = gathered(line, hopf.real), imaginary = gathered(line, hopf.imaginary);
  for (std::size_t i = 0; i < real.size(); ++i) start.mode.emplace_back(real[i], imaginary[i]);
  return start;
}

/// On a line, the equilibrium and its mode are repeated in each cell.
void fill_uniformly(const Specification& specification, const HopfPoint& hopf, Index cells, Start& start) {
  const Program slopes(jacobian(specification.reactions()));
  const auto values = slopes.evaluate(hopf.equilibrium);
  Dense matrix(values.begin(), values.end());
  std::ranges::replace_if(
      matrix, [](double entry) { return !std::isfinite(entry); }, 0);
  const ComplexVector mode = eigenvector(matrix, nearest(eigenvalues(matrix), {0, hopf.frequency}));
  for (Index cell = 0; cell < cells; ++cell) {
    start.densities.insert(start.densities.end(), hopf.equilibrium.begin(), hopf.equilibrium.end());
    start.mode.insert(start.mode.end(), mode.begin(), mode.end());
  }
}

CycleTracer make_tracer(const Family& family, const HopfPoint& hopf, const Start& start,
                        const BranchSettings& settings) {
  Family alone = family;
  alone.team = Team(MPI_COMM_SELF);
  const CycleFamily cycles{[alone](double value) { return alone.at(value); }, family.low, family.high, start.cells,
                           Chart(alone.at(hopf.value), start.densities)};
  const Chart& chart = cycles.chart;
  Orbit rest(cycles.scheme(), even_mesh(first_intervals), [&](double) { return chart.unknowns(start.densities); });
  rest.log_period = std::log(2 * std::numbers::pi / hopf.frequency);
  rest.value = hopf.value;
  const Orbit swing(cycles.scheme(), rest.mesh, [&](double phase) {
    std::vector<double> change(rest.size);
    for (std::size_t i = 0; i < change.size(); ++i)
      change[i] =
          (start.mode[i] * std::polar(1.0, 2 * std::numbers::pi * phase)).real() / chart.stretch(i, start.densities[i]);
    chart.clear_empty(change);
    return change;
  });
  return {cycles, rest, swing, settings.at, HabitatModes(hopf.anchor)};
}

/// The same normal form on a grid twice as coarse or as fine, at the same value of the key.
NormalForm on_other_grid(const Problem& own, const HopfPoint& hopf) {
  Cell cells = own.grid().cells;
  const int dimension = own.grid().dimension;
  const bool refines = *std::min_element(cells.begin(), cells.begin() + dimension) < fewest_cells_to_coarsen;
  for (int axis = 0; axis < dimension; ++axis) cells.at(axis) = refines ? 2 * cells.at(axis) : cells.at(axis) / 2;
  Problem other(own.team(), own.specification(), own.grid().with_cells(cells), false);
  const System system(other);
  Fields state = system.pack(interpolate(own, hopf.state, other));
  system.confine(state);
  const std::vector<int> present = present_species(system, state);
  if (find_steady_state(system.restricted(present), state, Approach::from_nearby) != SteadyReason::converged)
    return NormalForm::unknown();
  return grid_normal_form(system, state, {0, hopf.frequency}, hopf.multiplicity);
}

}  // namespace

bool has_travelling_waves(const Family& family, const HopfPoint& hopf) {
  const Specification specification = family.at(hopf.value);
  const Domain& domain = specification.domain;
  if (!hopf.equilibrium.empty() || domain.grid.dimension != 1 || !domain.periodic[0] || domain.inside ||
      !has_modes(specification))
    return false;
  Problem problem(family.team, specification);
  return !uniform_densities(System(problem), hopf.state).empty();
}

CycleBranch follow_cycles(const Family& family, const HopfPoint& hopf, const BranchSettings& settings,
                          const KeepGoing& keep_going, Wave wave) {
  CycleBranch result;
  Branch& branch = result.branch;
  branch.kind = Branch::Kind::cycle;
  const Specification specification = family.at(hopf.value);
  const bool is_uniform = !hopf.equilibrium.empty(),
             parts_into_modes = specification.is_ode() || has_modes(specification);
  const bool is_line = specification.domain.grid.dimension == 1 && !(is_uniform && parts_into_modes);
  if (!is_uniform && !is_line) {
    branch.end = "cycles that vary in space are followed in 1D only";
    return result;
  }
  if (!is_line && !parts_into_modes)
    result.notes.push_back("a uniform cycle was tested against uniform disturbances only: " +
                           why_no_modes(specification));

  std::optional<Problem> problem;
  std::optional<System> line;
  Start start;
  if (is_line) start = line_start(line.emplace(problem.emplace(family.team, specification)), hopf);
  if (is_uniform) fill_uniformly(specification, hopf, line ? line->region().total : 1, start);
  if (has_travelling_waves(family, hopf)) start.mode = pure_wave(start.mode, specification.species.size(), wave);

  std::optional<CycleTracer> tracer;
  while (branch.end.empty()) {
    std::string bytes;
    family.team.on_first([&] {
      if (!tracer) tracer.emplace(make_tracer(family, hopf, start, settings));
      bytes = packed(tracer->advance());
    });
    auto progress = unpacked<CycleProgress>(family.team.broadcast(bytes));
    bool goes_on = true;
    for (CycleRecord& record : progress.records) {
      if (record.special) result.special.emplace_back(*record.special).point = branch.points.size();
      if (!record.densities.empty()) {
        Fields cell(static_cast<int>(specification.species.size()), 1);
        if (!line) std::ranges::copy(record.densities, cell.all().begin());
        result.fields[branch.points.size()] = line ? scattered(*line, record.densities) : cell;
      }
      goes_on = keep_going(branch.points.emplace_back(std::move(record.point))) && goes_on;
    }
    branch.end = progress.end;
    branch.has_failed = progress.has_failed;
    result.closing_hopf = progress.closing_hopf;
    if (branch.end.empty() && !goes_on) branch.end = fmt::format("was stopped at {:.8g}", branch.points.back().value);
    if (branch.end.empty() && std::ssize(branch.points) >= settings.max_points)
      branch.end =
          fmt::format("has reached the limit of points at {:.8g}; --max-points raises it", branch.points.back().value);
  }
  return result;
}

Criticality hopf_criticality(const Family& family, const HopfPoint& hopf) {
  if (!hopf.equilibrium.empty()) {
    const double error = hopf_error_share * std::abs(hopf.value);
    return uniform_onset(family, {hopf.value, error, hopf.equilibrium, 0, hopf.frequency}).criticality;
  }
  const Specification specification = family.at(hopf.value);
  try {
    Problem problem(family.team, specification);
    const System system(problem);
    const std::array forms{grid_normal_form(system, system.pack(hopf.state), {0, hopf.frequency}, hopf.multiplicity),
                           on_other_grid(problem, hopf)};
    return criticality_of(with_spread(forms));
  } catch (const Error& error) {
    if (error.status() != Status::numerical_failure) throw;
    return Criticality::undecided;
  }
}

}  // namespace ecotone
