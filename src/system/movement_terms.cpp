#include "system/movement_terms.hpp"

#include <algorithm>
#include <cmath>

namespace ecotone {
namespace {

ECOTONE_VECTORISED void add_geometric_mean(const double* a, const double* b, Index length, double* sums) {
#pragma omp simd
  for (Index i = 0; i < length; ++i) sums[i] += std::sqrt(std::abs(a[i] * b[i]));
}

/// A value that is not finite comes from a singular state, and is left out.
ECOTONE_VECTORISED double largest_sum(const double* diagonal, const double* sums, Index length, double largest) {
#pragma omp simd reduction(max : largest)
  for (Index i = 0; i < length; ++i) {
    const double sum = std::abs(diagonal[i]) + sums[i];
    largest = sum > largest && sum < HUGE_VAL ? sum : largest;
  }
  return largest;
}

}  // namespace

double coupled_radius(int count, const std::function<const double*(int, int)>& centre, Index first, Index end) {
  std::array<double, RowProgram::block> sums{};
  double largest = 0;
  for (Index start = first; start < end; start += RowProgram::block) {
    const Index length = std::min(RowProgram::block, end - start);
    for (int i = 0; i < count; ++i) {
      if (centre(i, i) == nullptr) continue;
      sums.fill(0);
      for (int j = 0; j < count; ++j) {
        if (j != i && centre(i, j) != nullptr && centre(j, i) != nullptr)
          add_geometric_mean(centre(i, j) + start, centre(j, i) + start, length, sums.data());
      }
      largest = largest_sum(centre(i, i) + start, sums.data(), length, largest);
    }
  }
  return 2 * largest;
}

MovementTerms::MovementTerms(const Problem& problem, Region region, std::vector<int> members, VariableSet absent)
    : problem_(&problem),
      region_(std::move(region)),
      members_(std::move(members)),
      absent_(absent),
      padded_(problem, movers_among(problem, members_), absent),
      rates_(problem.partition().make_padded()) {}

void MovementTerms::add_rates(double time, const Fields& state, std::span<double> rates) {
  const Flux::State densities = padded_.load(time, state, region_.spans, true);
  const Index n = std::ssize(members_);
  for (Index k = 0; k < n; ++k) {
    const Flux* flux = problem_->flux(members_[k]);
    if (flux == nullptr) continue;
    std::ranges::fill(rates_, 0);
    flux->add_rates(densities, 1, rates_.data());
    Index position = 0;
    for (const Span& span : region_.spans) {
      for (Index i = 0; i < span.length; ++i, ++position) rates[position * n + k] += rates_[span.padded + i];
    }
  }
}

Coupling MovementTerms::packed(int row, int column, const FluxSlopes& slopes) const {
  const int faces = 2 * problem_->grid().dimension;
  Coupling coupling{row, column, {1 + faces, region_.size}};
  for (int entry = 0; entry <= faces; ++entry) {
    const Array& values = entry == 0 ? slopes.centre : slopes.faces.at(entry - 1);
    double* next = coupling.entries[entry].data();
    for (const Span& span : region_.spans) next = std::copy_n(&values[span.padded], span.length, next);
  }
  return coupling;
}

void MovementTerms::linearise(double time, const Fields& state, Jacobian& jacobian) {
  const Flux::State densities = padded_.load(time, state, region_.spans, true);
  const int n = static_cast<int>(members_.size());
  VariableSet all = 0;
  for (const int s : members_) all |= variable::only(s);
  std::vector<FluxSlopes> slopes;
  for (int row = 0; row < n; ++row) {
    const Flux* flux = problem_->flux(members_[row]);
    if (flux == nullptr) continue;
    const std::vector<int> columns = members_in(flux->inputs() & all);
    flux->linearise(densities, flux->inputs() & all, slopes);
    for (std::size_t k = 0; k < columns.size(); ++k) {
      const auto column = std::ranges::find(members_, columns[k]) - members_.begin();
      jacobian.movement.push_back(packed(row, static_cast<int>(column), slopes[k]));
    }
    jacobian.drift_rate = std::max(jacobian.drift_rate, flux->drift(densities).rate);
  }
  std::vector<const double*> centres(members_.size() * n);
  for (const Coupling& one : jacobian.movement) centres[one.row * n + one.column] = one.entries[0].data();
  const auto centre = [&](int i, int j) { return centres[i * n + j]; };
  std::array bounds{std::max(jacobian.transport_radius, coupled_radius(n, centre, 0, region_.size)),
                    jacobian.drift_rate};
  region_.team().reduce(bounds, MPI_MAX);
  jacobian.transport_radius = bounds[0];
  jacobian.drift_rate = bounds[1];
  jacobian.diffusivities = diffusivities(time, state);
  hold_outside_zones(jacobian);
}

/// A species is zero outside its zone. Its rows there decay faster than any true mode, so they add no eigenvalue
/// that matters.
void MovementTerms::hold_outside_zones(Jacobian& jacobian) const {
  constexpr double beyond_reactions = 10;
  for (Coupling& one : jacobian.movement) {
    const int species = members_[one.row];
    if (one.row != one.column || !problem_->specification().species[species].transport.inside) continue;
    double reactions = 0;
    for (const double entry : jacobian.blocks.all())
      reactions = std::max(reactions, std::isfinite(entry) ? std::abs(entry) : 0);
    const double decay = jacobian.transport_radius + beyond_reactions * region_.team().max(reactions);
    region_.for_each([&](const Cell& cell, Index position, Index) {
      if (!problem_->habitat(species).is_active(cell)) one.entries[0][position] = decay > 0 ? -decay : -1;
    });
  }
}

Fields MovementTerms::diffusivities(double time, const Fields& state) {
  Reactions& formulas = problem_->reactions_and_movement();
  if (!matrix_program_) {
    Expressions entries;
    for (const int row : members_) {
      for (const int column : members_)
        entries.push_back(substitute(formulas.rates()[(1 + row) * problem_->species() + column], absent_, 0));
    }
    matrix_program_ = formulas.compile(entries);
  }
  Fields matrix(static_cast<int>(members_.size() * members_.size()), region_.size);
  formulas.set_time(time);
  formulas.evaluate(*matrix_program_, region_.spans, state, matrix, true);
  return matrix;
}

}  // namespace ecotone
