// With P_j the polynomials of a `Recurrence`, Q_j(z) = (P_j(z) - P_j(0))/z obeys the same one, with the gains
// scale P_j(0). So p(L) r = P_m(0) r + L Q_m(L) r, in as many products with L.
#include "system/matrix_recurrence.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "space/flux.hpp"

namespace ecotone {
namespace {

/// One row's arrays and factors.
template <class Real>
struct Row {
  static constexpr int n = MatrixRecurrence<Real>::most_species;
  std::array<const Real*, std::size_t{2} * n * n> entries;
  std::array<const Real*, n> source, newer, potential;
  std::array<Real*, n> older, next_potential;
  std::array<Index, 6> steps;  ///< to the neighbours, or zero at a wall
  Point links;
  Index first, end;
};

template <int dimension, class Sum, class Real>
[[gnu::always_inline]] inline Sum laplacian(const Real* z, Index i, const std::array<Index, 6>& steps,
                                            const std::array<Sum, 3>& links) {
  const Sum twice = 2 * Sum{z[i]};
  Sum sum = links[0] * ((Sum{z[i - 1]} + z[i + 1]) - twice);
  if constexpr (dimension > 1) sum += links[1] * ((Sum{z[i + steps[2]]} + z[i + steps[3]]) - twice);
  if constexpr (dimension > 2) sum += links[2] * ((Sum{z[i + steps[4]]} + z[i + steps[5]]) - twice);
  return sum;
}

/// older = (shift + scale L) newer - older + gain source, and next_potential = D older.
template <int n, int dimension, class Real>
ECOTONE_VECTORISED void recur(const Row<Real>& given, Real shift, Real scale, Real gain) {
  const Row<Real> row = given;
  const std::array links{Real(row.links[0]), Real(row.links[1]), Real(row.links[2])};
#pragma omp simd
  for (Index i = row.first; i < row.end; ++i) {
    const auto next = [&](int s) {
      Real product = laplacian<dimension>(row.potential[s], i, row.steps, links);
#pragma GCC unroll 3
      for (int j = 0; j < n; ++j) product += row.entries[(n + s) * n + j][i] * row.newer[j][i];
      return (shift * row.newer[s][i] - row.older[s][i]) + (scale * product + gain * row.source[s][i]);
    };
    const Real first = next(0), second = n > 1 ? next(1) : 0, third = n > 2 ? next(2) : 0;
#pragma GCC unroll 3
    for (int s = 0; s < n; ++s) {
      Real potential = row.entries[s * n][i] * first;
      if constexpr (n > 1) potential += row.entries[s * n + 1][i] * second;
      if constexpr (n > 2) potential += row.entries[s * n + 2][i] * third;
      row.older[s][i] = s == 0 ? first : (s == 1 ? second : third);
      row.next_potential[s][i] = potential;
    }
  }
}

/// r = kept r + unit L newer, for one species.
template <int n, int dimension, class Real>
ECOTONE_VECTORISED void finish(const Row<Real>& given, int s, double kept, double unit, double* r) {
  const Row<Real> row = given;
#pragma omp simd
  for (Index i = row.first; i < row.end; ++i) {
    double product = laplacian<dimension>(row.potential[s], i, row.steps, row.links);
#pragma GCC unroll 3
    for (int j = 0; j < n; ++j) product += double{row.entries[(n + s) * n + j][i]} * row.newer[j][i];
    r[i] = kept * r[i] + unit * product;
  }
}

template <class Real>
ECOTONE_VECTORISED void convert(const double* values, Index length, double factor, Real* result) {
  constexpr double largest = std::numeric_limits<Real>::max();
#pragma omp simd
  for (Index i = 0; i < length; ++i) {
    const double value = factor * values[i];
    result[i] = static_cast<Real>(std::abs(value) <= largest ? value : 0);
  }
}

template <class Real, int n>
constexpr std::array recurs{recur<n, 1, Real>, recur<n, 2, Real>, recur<n, 3, Real>};
template <class Real, int n>
constexpr std::array finishes{finish<n, 1, Real>, finish<n, 2, Real>, finish<n, 3, Real>};

template <class Values, class Pointers>
void point_at(Values& arrays, Pointers& pointers) {
  for (std::size_t k = 0; k < arrays.size(); ++k) pointers[k] = arrays[k].data();
}

/// Moves a row's view to the row that starts at `cell`.
template <class Real>
void place(Row<Real>& row, const Partition& partition, const Cell& cell) {
  const Grid& grid = partition.grid();
  row.first = partition.offset(cell);
  row.end = row.first + partition.owned().extent(0);
  for (int face = 2; face < 2 * grid.dimension; ++face) {
    const int axis = face / 2;
    const bool is_wall = !partition.periodic()[axis] && cell[axis] == (face % 2 == 0 ? 0 : grid.cells[axis] - 1);
    row.steps.at(face) = is_wall ? 0 : (face % 2 == 0 ? -1 : 1) * partition.strides()[axis];
  }
}

Point scaled_links(const Grid& grid) {
  Point links{};
  for (int axis = 0; axis < grid.dimension; ++axis)
    links[axis] = 1 / (grid.spacing(axis) * grid.spacing(axis) * largest_mu(grid));
  return links;
}

}  // namespace

template <class Real>
MatrixRecurrence<Real>::MatrixRecurrence(const Partition& partition, int species)
    : partition_(partition), species_(species) {
  for (int axis = 0; axis < partition.grid().dimension; ++axis)
    has_ghosts_ = has_ghosts_ || partition.periodic()[axis] || partition.ranks()[axis] > 1;
  halo_ = partition.make_padded();
  const Values zeros(halo_.size());
  entries_.assign(std::size_t{2} * species * species, zeros);
  for (auto* arrays : {&sources_, &iterates_[0], &iterates_[1], &potentials_[0], &potentials_[1]})
    arrays->assign(species, zeros);
}

template <class Real>
void MatrixRecurrence<Real>::set(int entry, Index offset, const double* values, Index length, double factor) {
  convert(values, length, factor, &entries_[entry][offset]);
}

template <class Real>
void MatrixRecurrence<Real>::exchange(std::size_t pass) {
  const Box& owned = partition_.owned();
  const auto copy_layers = [&](int depth, const auto& from, auto& to) {
    for (int face = 0; face < 2 * partition_.grid().dimension && owned.volume() > 0; ++face) {
      const int axis = face / 2;
      const bool is_wall = face % 2 == 0 ? owned.low[axis] == 0 : owned.high[axis] == partition_.grid().cells[axis];
      if (is_wall && !partition_.periodic()[axis]) continue;
      Box layer = owned;
      layer.low[axis] = face % 2 == 0 ? owned.low[axis] - depth : owned.high[axis] - 1 + depth;
      layer.high[axis] = layer.low[axis] + 1;
      layer.for_each_row([&](const Cell& row) {
        std::copy_n(&from[partition_.offset(row)], layer.extent(0), &to[partition_.offset(row)]);
      });
    }
  };
  for (Values& potential : potentials_[pass % 2]) {
    copy_layers(0, potential, halo_);
    partition_.exchange({halo_.data()}, 1, partition_.periodic());
    copy_layers(1, halo_, potential);
  }
}

/// Pass j makes Q(j + 1) from Q(j). Each is one layer behind the one before, so that the layers in flight stay in
/// cache.
template <class Real>
void MatrixRecurrence<Real>::run_passes(const Recurrence& recurrence, std::size_t first, std::size_t end) {
  static constexpr std::array kernels{recurs<Real, 1>, recurs<Real, 2>, recurs<Real, 3>};
  const Grid& grid = partition_.grid();
  const Box& owned = partition_.owned();
  const int outermost = std::max(grid.dimension - 1, 1);
  const bool has_low_wall = !partition_.periodic()[0] && owned.low[0] == 0,
             has_high_wall = !partition_.periodic()[0] && owned.high[0] == grid.cells[0];
  std::array<Row<Real>, 2> rows{};
  for (std::size_t parity = 0; parity < 2; ++parity) {
    Row<Real>& row = rows.at(parity);
    point_at(entries_, row.entries);
    point_at(sources_, row.source);
    point_at(iterates_.at(parity), row.newer);
    point_at(potentials_.at(parity), row.potential);
    point_at(iterates_.at(1 - parity), row.older);
    point_at(potentials_.at(1 - parity), row.next_potential);
    row.links = scaled_links(grid);
  }
  const auto count = static_cast<Index>(end - first);
  for (Index front = owned.low[outermost]; front < owned.high[outermost] + count - 1; ++front) {
    for (Index lag = 0; lag < count; ++lag) {
      Box layer = owned;
      layer.low[outermost] = front - lag;
      layer.high[outermost] = front - lag + 1;
      const std::size_t pass = first + lag;
      Row<Real>& row = rows[pass % 2];
      layer.overlap(owned).for_each_row([&](const Cell& cell) {
        place(row, partition_, cell);
        kernels[species_ - 1][grid.dimension - 1](row, static_cast<Real>(recurrence.shift),
                                                  static_cast<Real>(recurrence.scale),
                                                  static_cast<Real>(recurrence.gains[pass]));
        for (int s = 0; s < species_; ++s) {
          Real* potential = row.next_potential[s];
          if (has_low_wall) potential[row.first - 1] = potential[row.first];
          if (has_high_wall) potential[row.end] = potential[row.end - 1];
        }
      });
    }
  }
}

template <class Real>
void MatrixRecurrence<Real>::apply(const Recurrence& polynomial, std::span<const double> units,
                                   std::span<double* const> residuals) {
  static constexpr std::array kernels{finishes<Real, 1>, finishes<Real, 2>, finishes<Real, 3>};
  constexpr Index cached_bytes = 400'000;  // within the smallest second-level cache in use
  const Box& owned = partition_.owned();
  const int dimension = partition_.grid().dimension;
  const std::size_t degree = polynomial.gains.size();
  Recurrence quotient{polynomial.shift, polynomial.scale, {0}};
  double before = 0, at_zero = polynomial.gains[0];
  for (std::size_t j = 1; j < degree; ++j) {
    quotient.gains.push_back(polynomial.scale * at_zero);
    before = std::exchange(at_zero, polynomial.shift * at_zero - before + polynomial.gains[j]);
  }
  for (int s = 0; s < species_; ++s) {
    owned.for_each_row([&](const Cell& cell) {
      const Index offset = partition_.offset(cell);
      convert(residuals[s] + offset, owned.extent(0), 1 / units[s], &sources_[s][offset]);
    });
    for (Values* array : {&iterates_[0][s], &iterates_[1][s], &potentials_[1][s]}) std::ranges::fill(*array, 0);
  }
  const Index cell_bytes = (std::ssize(entries_) + 5 * Index{species_}) * Index{sizeof(Real)};
  const Index layers = cached_bytes / std::max<Index>(cell_bytes * partition_.strides()[std::max(dimension - 1, 1)], 1);
  const std::size_t group = has_ghosts_ ? 1 : std::max<Index>(layers - 2, 1);
  for (std::size_t pass = 1; pass < degree; pass += group) {
    run_passes(quotient, pass, std::min(pass + group, degree));
    if (has_ghosts_) exchange(pass + 1);
  }
  Row<Real> row{};
  point_at(entries_, row.entries);
  point_at(iterates_[degree % 2], row.newer);
  point_at(potentials_[degree % 2], row.potential);
  row.links = scaled_links(partition_.grid());
  owned.for_each_row([&](const Cell& cell) {
    place(row, partition_, cell);
    for (int s = 0; s < species_; ++s) kernels[species_ - 1][dimension - 1](row, s, at_zero, units[s], residuals[s]);
  });
}

template class MatrixRecurrence<float>;
template class MatrixRecurrence<double>;

}  // namespace ecotone
