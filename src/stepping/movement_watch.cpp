#include "stepping/movement_watch.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "experiment/movement.hpp"
#include "formula/calculus.hpp"
#include "solvers/dense.hpp"
#include "system/peclet.hpp"
#include "system/spectral_bound.hpp"

namespace ecotone {
namespace {

/// An eigenvalue of the movement matrix is negative only beyond this share of the matrix's size.
constexpr double rounding = 1e-9;
/// Where three or more species drive one another, eigenvalues have no closed form, and this many cells are sampled.
constexpr Index sampled_cells = 1000;
/// A collapse has made a peak this many times the mean, with flanks of this Peclet number, in which a ripple of
/// mu = `collapsing_phase`/h^2 grows: the peak's own attraction then holds it together within about a cell.
constexpr double collapsed_peak = 20, collapsed_peclet = 1, collapsing_phase = 4;
/// A loop that opposes a ripple makes it swing, with a square frequency of up to this times its rate and its decay.
constexpr double swing_factor = 2;
constexpr double tiny = 1e-150;

Expression at_least_zero(const Expression& a) { return call(Op::max, a, 0); }
Expression root(const Expression& a) { return call(Op::sqrt, at_least_zero(a)); }

/// The reactions' Jacobian J and the movement matrix D, as formulas for a cell.
class LocalOperator {
 public:
  explicit LocalOperator(const Problem& problem) : n_(problem.species()) {
    const Expressions& formulas = problem.reactions_and_movement().rates();
    jacobian_ = jacobian({formulas.begin(), formulas.begin() + n_});
    reactions_.assign(formulas.begin(), formulas.begin() + n_);
    matrix.assign(formulas.begin() + n_, formulas.end());
  }

  [[nodiscard]] const Expression& J(int i, int j) const { return jacobian_[i * n_ + j]; }
  [[nodiscard]] const Expression& D(int i, int j) const { return matrix[i * n_ + j]; }

  /// Sets of species that drive one another's movement. D's eigenvalues are those of their blocks.
  [[nodiscard]] std::vector<std::vector<int>> groups() const {
    std::vector<VariableSet> reached(n_);
    for (int i = 0; i < n_ * n_; ++i)
      reached[i / n_] |= i / n_ == i % n_ || !matrix[i].equals(0) ? variable::only(i % n_) : 0;
    for (int through = 0; through < n_; ++through) {
      for (VariableSet& set : reached) set |= (set & variable::only(through)) != 0 ? reached[through] : 0;
    }
    std::vector<std::vector<int>> found;
    for (int i = 0; i < n_; ++i) {
      std::vector<int> group = members_in(reached[i]);
      std::erase_if(group, [&](int j) { return (reached[j] & variable::only(i)) == 0; });
      if (group[0] == i) found.push_back(std::move(group));
    }
    return found;
  }

  /// Species i follows the gradient of j, and changes j by reacting. For any ripple, the rate of that loop is at most
  /// this.
  [[nodiscard]] Expression loop_rate(int i, int j, double shortest_ripple) const {
    const Expression gain = call(Op::abs, D(i, j) * J(j, i)), spread = root(D(i, i)) + root(D(j, j));
    return gain.equals(0) ? 0 : gain / (spread * spread + root(gain * (1 / shortest_ripple)) + tiny);
  }

  /// The real growth of a ripple in two species.
  [[nodiscard]] Expression growth_at(const Expression& mu, int i, int j) const {
    const auto entry = [&](int row, int column) { return J(row, column) - mu * D(row, column); };
    const Expression half_gap = 0.5 * (entry(i, i) - entry(j, j));
    return 0.5 * (entry(i, i) + entry(j, j)) + root(half_gap * half_gap + entry(i, j) * entry(j, i));
  }

  /// 1 where i gathers on what it makes of j, within about a cell, and ever more tightly as it gathers: if the mu of
  /// that grows as the density to the power 2/dimension or more, a fixed mass can collapse.
  [[nodiscard]] Expression collapses(int i, int j, const Grid& grid) const {
    constexpr double slack = 0.01;
    const Expression gain = at_least_zero(-D(i, j)) * at_least_zero(J(j, i));
    if (gain.equals(0)) return 0;
    const Expression tightness = gain / (D(i, i) * D(j, j) + tiny);
    const auto denser = [&](const Expression& formula, double factor) {
      return substitute(formula, variable::only(i), factor * Expression::of_variable(i));
    };
    const Expression critical = std::exp2(2.0 / grid.dimension) * tightness, doubled = denser(tightness, 2);
    // Right at that power, a loss that is at least about quadratic still prevents it.
    const Expression crowded = denser(reactions_[i], 1e3),
                     is_limited =
                         call(Op::less, crowded, 0) * call(Op::less, denser(reactions_[i], 1e6), 1e5 * crowded);
    const double mu = collapsing_phase / std::pow(grid.widest_spacing(), 2);
    return call(Op::less, select(is_limited, 1 + slack, 1 - slack) * critical, doubled) *
           call(Op::less, 0, growth_at(mu, i, j));
  }

  Expressions matrix;

 private:
  int n_;
  Expressions reactions_, jacobian_;
};

/// How an eigenvalue a + ib of D limits a step, for each unit of mu: b^2/a, or b itself where that is less.
template <class Number>
Number turning_of(const Number& real, const Number& imaginary) {
  return imaginary * imaginary / (real + imaginary + tiny);
}

std::string written_out(const Dense& matrix) {
  Words rows;
  for (std::size_t row = 0, n = order_of(matrix); row < n; ++row)
    rows.push_back(fmt::format("[{:.4g}]", fmt::join(std::span(matrix).subspan(row * n, n), ", ")));
  return "[" + join(rows) + "]";
}

}  // namespace

MovementWatch::MovementWatch(const System& system)
    : problem_(system.problem()), movers_(movers_among(problem_, system.members())), padded_(problem_, movers_) {
  const LocalOperator local(problem_);
  const Grid& grid = problem_.grid();
  const double shortest_ripple = largest_mu(grid);
  Expressions results(outputs + problem_.species());
  const auto include = [&](int output, const Expression& value) {
    results[output] = call(Op::max, results[output], value);
  };
  Expression backwardness = 0;
  for (const std::vector<int>& group : local.groups()) {
    const int i = group.front(), j = group.back();
    if (group.size() == 1) backwardness = call(Op::max, backwardness, -local.D(i, i));
    if (group.size() > 2) large_groups_.push_back(group);
    if (group.size() != 2) continue;
    const Expression mean = 0.5 * (local.D(i, i) + local.D(j, j)), half_gap = 0.5 * (local.D(i, i) - local.D(j, j));
    const Expression discriminant = half_gap * half_gap + local.D(i, j) * local.D(j, i);
    backwardness = call(Op::max, backwardness, (1 - rounding) * root(discriminant) - mean);
    include(turning, shortest_ripple * turning_of(at_least_zero(mean), root(-discriminant)));
  }
  for (int i = 0; i < problem_.species(); ++i) {
    for (int j = 0; j < problem_.species(); ++j) {
      const Expression loop = i == j ? 0 : local.loop_rate(i, j, shortest_ripple);
      if (loop.equals(0)) continue;
      results[stiffness] = results[stiffness] + loop;
      include(turning, swing_factor * loop * call(Op::less, 0, local.D(i, j) * local.J(j, i)));
      const Expression fastest_mu = call(Op::min, loop / (root(local.D(i, i) * local.D(j, j)) + tiny), shortest_ripple);
      include(growth, local.growth_at(fastest_mu, i, j));
      include(outputs + i, local.collapses(i, j, grid) * Expression::of_variable(i));
    }
  }
  program_ = problem_.reactions_and_movement().compile(results);
  if (!backwardness.equals(0) || !large_groups_.empty())
    backwardness_ = problem_.reactions_and_movement().compile({backwardness});
  matrix_program_ = problem_.reactions_and_movement().compile(local.matrix);
}

Fields MovementWatch::evaluate(const RowProgram& program, const Fields& state) const {
  Fields values(static_cast<int>(program.output_count()), state.cells());
  problem_.reactions_and_movement().evaluate(program, problem_.habitat().spans(), state, values, false);
  return values;
}

void MovementWatch::sample_large_groups(const Fields& state,
                                        const std::function<void(Index, const Spectrum&)>& visit) const {
  if (large_groups_.empty()) return;
  const Fields matrices = evaluate(matrix_program_, state);
  const Box all = problem_.grid().all();
  const Index stride = (all.volume() / sampled_cells) | 1;
  problem_.habitat().for_each_cell([&](const Cell& cell, Index offset) {
    for (const std::vector<int>& group : large_groups_) {
      if (all.offset(cell) % stride != 0) return;
      Dense block;
      for (const int i : group) {
        for (const int j : group) block.push_back(matrices[i * problem_.species() + j][offset]);
      }
      if (is_finite(block)) visit(offset, eigenvalues(block));
    }
  });
}

void MovementWatch::require_well_posed(double time, const Fields& state, const Progress& progress) const {
  if (!backwardness_) return;
  Reactions& formulas = problem_.reactions_and_movement();
  formulas.set_time(time);
  double worst = 0;
  for (const Span& span : problem_.habitat().spans()) {
    formulas.evaluate(*backwardness_, span, rows_at(state, span.owned),
                      [&](Index, Index length) { worst = largest_finite(backwardness_->output(0), length, worst); });
  }
  std::vector<std::pair<Index, double>> in_large_groups;
  sample_large_groups(state, [&](Index offset, const Spectrum& spectrum) {
    const double below = -spectrum.back().real() - std::sqrt(rounding) * spectral_radius(spectrum);
    if (below > 0) in_large_groups.emplace_back(offset, below);
  });
  if (!problem_.team().any(worst > 0 || !in_large_groups.empty())) return;
  Fields backwardness = evaluate(*backwardness_, state);
  for (const auto& [offset, below] : in_large_groups) backwardness[0][offset] = below;
  refuse_ill_posed(state, backwardness[0], progress);
}

void MovementWatch::refuse_ill_posed(const Fields& state, std::span<const double> backwardness,
                                     const Progress& progress) const {
  const Team& team = problem_.team();
  const auto is_less = [](double a, double b) { return std::isnan(a) || a < b; };
  const Index worst = std::ranges::max_element(backwardness, is_less) - backwardness.begin();
  const double own = backwardness.empty() ? 0 : std::fmax(backwardness[worst], 0), most = team.max(own);
  const int finder = static_cast<int>(team.min(own == most ? team.rank() : team.size()));
  const Fields matrices = evaluate(matrix_program_, state);
  Dense matrix(matrices.species());
  for (int k = 0; k < matrices.species() && team.rank() == finder; ++k) matrix[k] = matrices[k][worst];
  team.reduce(matrix, MPI_SUM);
  const int n = problem_.species();
  const int blamed = std::ranges::min(movers_, {}, [&](int s) { return matrix[s * n + s]; });
  const std::string fault =
      matrix[blamed * n + blamed] < 0
          ? fmt::format("its diffusivity there is {:.4g}, counting all that depends on its own gradient",
                        matrix[blamed * n + blamed])
          : fmt::format("the diffusion matrix there, {}, has an eigenvalue with a negative real part",
                        written_out(matrix));
  fail_step(
      problem_, progress,
      fmt::format("the problem is ill-posed: {}. That is diffusion backwards in time, in which the shortest ripples "
                  "grow fastest on any grid; weaken the cross-diffusion or taxis, or add diffusion",
                  fault),
      [&](int s, const Cell&, Index i) { return s == blamed ? std::fmax(backwardness[i], 0) : 0; });
}

void MovementWatch::measure(double time, const Fields& state, Progress& progress) {
  problem_.reactions_and_movement().set_time(time);
  Fields measures = evaluate(program_, state);
  sample_large_groups(state, [&](Index offset, const Spectrum& spectrum) {
    for (const auto& value : spectrum) {
      measures[turning][offset] =
          std::max(measures[turning][offset],
                   largest_mu(problem_.grid()) * turning_of(std::max(value.real(), 0.0), std::abs(value.imag())));
    }
  });
  const int n = problem_.species();
  std::vector<double> largest(measures.species() + n + 1);  // then the Peclet numbers, and the drift's rate
  for (int k = 0; k < measures.species(); ++k) largest[k] = largest_finite(measures[k].data(), measures.cells(), 0);
  const Flux::State densities = padded_.load(time, state, problem_.habitat().spans(), false);
  for (const int s : movers_) {
    const DriftMeasure drift = problem_.flux(s)->drift(densities);
    largest[outputs + n + s] = std::min(drift.peclet, endless_peclet);
    largest.back() = std::max(largest.back(), drift.rate);
  }
  problem_.team().reduce(largest, MPI_MAX);

  progress.stiffness += largest[stiffness];
  progress.growth = std::max(progress.growth, largest[growth]);
  progress.drift_rate = largest.back() + largest[turning];
  progress.peclet_numbers.resize(n);
  for (int s = 0; s < n; ++s) {
    const double peclet = largest[outputs + n + s], peak = largest[outputs + s];
    progress.peclet_numbers[s] = std::max(progress.peclet_numbers[s], peclet);
    if (peak == 0 || peclet < collapsed_peclet || peak < collapsed_peak * problem_.statistics(s, state[s]).mean)
      continue;
    fail_step(
        problem_, progress,
        "it has collapsed into a peak as narrow as a cell, drawn together by its own taxis. The solution blows up in "
        "finite time, or else has a peak that needs more cells; if finer grids stop at about this time, it blows up",
        [&](int other, const Cell&, Index i) { return other == s ? measures[outputs + s][i] : 0; });
  }
}

}  // namespace ecotone
