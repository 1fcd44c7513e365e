#include "space/stencil.hpp"

namespace ecotone {
namespace {

enum class Form { sums, differences, variable };

/// What becomes of the old `out`, when out = (shift + scale L) in + gain r.
enum class Old { replaced, subtracted, added };

struct Pass {
  const double *in, *r;
  double* out;
  double shift, scale, gain;
  Old old;
  Box cells;
};

template <Old old>
double combined(double value, double gain, const double* r, const double* out, Index i) {
  if constexpr (old == Old::added) return out[i] + value;
  if constexpr (old == Old::subtracted) return value + (gain * r[i] - out[i]);
  return value + gain * r[i];
}

/// The inner loop, over padded offsets. It is a function of its own so that its pointers stay in registers.
template <int dimension, Form form, Old old>
ECOTONE_VECTORISED void do_run(const Stencil& stencil, const Pass& pass, Index low, Index high) {
  const Index sy = stencil.partition->strides()[1], sz = stencil.partition->strides()[2];
  const double shift = pass.shift, scale = pass.scale, gain = pass.gain;
  const double wx = scale * stencil.links[0], wy = scale * stencil.links[1], wz = scale * stencil.links[2];
  const double centre = shift - 2 * (wx + wy + wz);
  const double *fx = stencil.faces[0].data(), *fy = stencil.faces[1].data(), *fz = stencil.faces[2].data();
  const double *q = pass.in, *r = pass.r;
  double* out = pass.out;
#pragma omp simd
  for (Index i = low; i < high; ++i) {
    const double c = q[i];
    double value = 0;
    if constexpr (form == Form::sums) {
      value = centre * c + wx * (q[i - 1] + q[i + 1]);
      if constexpr (dimension > 1) value += wy * (q[i - sy] + q[i + sy]);
      if constexpr (dimension > 2) value += wz * (q[i - sz] + q[i + sz]);
    } else if constexpr (form == Form::differences) {
      value = wx * ((q[i - 1] - c) + (q[i + 1] - c));
      if constexpr (dimension > 1) value += wy * ((q[i - sy] - c) + (q[i + sy] - c));
      if constexpr (dimension > 2) value += wz * ((q[i - sz] - c) + (q[i + sz] - c));
    } else {
      value = fx[i] * (q[i - 1] - c) + fx[i + 1] * (q[i + 1] - c);
      if constexpr (dimension > 1) value += fy[i] * (q[i - sy] - c) + fy[i + sy] * (q[i + sy] - c);
      if constexpr (dimension > 2) value += fz[i] * (q[i - sz] - c) + fz[i + sz] * (q[i + sz] - c);
      value = shift * c + scale * value;
    }
    out[i] = combined<old>(value, gain, r, out, i);
  }
}

/// The habitat's cells in one row, from x = row[0] to `end`.
template <int dimension, Form form, Old old>
void do_row(const Stencil& stencil, const Pass& pass, const Cell& row, Index end) {
  const Partition& partition = *stencil.partition;
  const Box& padded = partition.padded();
  const Index origin = partition.offset({0, row[1], row[2]}), sy = partition.strides()[1], sz = partition.strides()[2];
  const Index number = row[1] - padded.low[1] + padded.extent(1) * (row[2] - padded.low[2]);
  const auto [first_run, first_irregular] = stencil.row_starts[number];
  const auto [last_run, last_irregular] = stencil.row_starts[number + 1];
  const double* q = pass.in;
  for (int k = first_irregular; k < last_irregular; ++k) {
    const auto& [x, links, loss] = stencil.irregular[k];
    if (x < row[0] || x >= end) continue;
    const Index i = origin + x;
    const double c = q[i];
    double value = links[0] * (q[i - 1] - c) + links[1] * (q[i + 1] - c) - loss * c;
    if constexpr (dimension > 1) value += links[2] * (q[i - sy] - c) + links[3] * (q[i + sy] - c);
    if constexpr (dimension > 2) value += links[4] * (q[i - sz] - c) + links[5] * (q[i + sz] - c);
    pass.out[i] = combined<old>(pass.shift * c + pass.scale * value, pass.gain, pass.r, pass.out, i);
  }
  for (int run = first_run; run < last_run; ++run) {
    const auto [low, high] = stencil.runs[run];
    do_run<dimension, form, old>(stencil, pass, origin + std::max(row[0], low), origin + std::min(end, high));
  }
}

/// Some rows of one plane. In a box they take one loop, padding and all: what it
/// leaves in the padding is either set again as a ghost or never read by a cell that counts.
template <int dimension, Form form, Old old>
void do_rows_as(const Stencil& stencil, const Pass& pass, const Box& rows) {
  if (!stencil.fills_box)
    return rows.for_each_row([&](const Cell& row) { do_row<dimension, form, old>(stencil, pass, row, rows.high[0]); });
  const Partition& partition = *stencil.partition;
  do_run<dimension, form, old>(stencil, pass, partition.offset(rows.low),
                               partition.offset({rows.high[0], rows.high[1] - 1, rows.low[2]}));
}

template <int dimension, Old old>
void do_rows_in(const Stencil& stencil, const Pass& pass, const Box& rows) {
  if (!stencil.faces[0].empty()) return do_rows_as<dimension, Form::variable, old>(stencil, pass, rows);
  do_rows_as<dimension, old == Old::added ? Form::differences : Form::sums, old>(stencil, pass, rows);
}

void do_rows(const Stencil& stencil, const Pass& pass, const Box& rows) {
  using enum Old;
  static constexpr std::array kernels{
      std::array{do_rows_in<1, replaced>, do_rows_in<1, subtracted>, do_rows_in<1, added>},
      std::array{do_rows_in<2, replaced>, do_rows_in<2, subtracted>, do_rows_in<2, added>},
      std::array{do_rows_in<3, replaced>, do_rows_in<3, subtracted>, do_rows_in<3, added>}};
  kernels[stencil.partition->grid().dimension - 1][static_cast<int>(pass.old)](stencil, pass, rows);
}

/// Sets the wall ghosts that mirror some rows of one plane.
ECOTONE_VECTORISED void mirror_rows(const Stencil& stencil, const Box& rows, double* values) {
  const Partition& partition = *stencil.partition;
  const Grid& grid = partition.grid();
  const Index length = rows.extent(0), count = rows.extent(1), sy = partition.strides()[1];
  for (int face = 0; face < 2 * grid.dimension; ++face) {
    const int axis = face / 2;
    if (stencil.periodic[axis] || (face % 2 == 0 ? rows.low[axis] != 0 : rows.high[axis] != grid.cells[axis])) continue;
    const double* wall =
        values + partition.offset(rows.low) + (face % 2 == 0 ? 0 : (rows.extent(axis) - 1) * partition.strides()[axis]);
    double* ghost = values + (wall - values) + (face % 2 == 0 ? -1 : 1) * partition.strides()[axis];
    const double factor = stencil.mirror[face];
    if (axis == 0) {
      for (Index j = 0; j < count; ++j) ghost[j * sy] = factor * wall[j * sy];
      continue;
    }
    const Index end = length + (axis == 2 ? (count - 1) * sy : 0);
#pragma omp simd
    for (Index i = 0; i < end; ++i) ghost[i] = factor * wall[i];
  }
}

/// Takes all the passes through one strip of rows before the next, each pass a row behind the one before, so that the
/// rows in flight stay in cache. In 3D a wavefront also runs through the strip's planes.
void run_passes(const Stencil& stencil, std::span<const Pass> passes, const RowsDone& done) {
  constexpr Index cached_values = 64'000;  // half of a 1 MB cache
  const Partition& partition = *stencil.partition;
  const int dimension = partition.grid().dimension;
  const Box& widest = passes[0].cells;
  const Index count = std::ssize(passes), row_values = (3 + (stencil.faces[0].empty() ? 0 : dimension)) *
                                                       std::max<Index>(partition.strides()[1], 1);
  const Index strip = dimension == 3 ? std::max<Index>(cached_values / row_values / (count + 2), 8)
                                     : std::max<Index>(cached_values / row_values / 4, 1);
  for (Index top = widest.low[1]; top < widest.high[1] + count - 1; top += strip) {
    for (Index front = widest.low[2]; front < widest.high[2] + (dimension == 3 ? count - 1 : 0); ++front) {
      for (Index lag = 0; lag < count; ++lag) {
        const Pass& pass = passes[lag];
        const Index z = dimension == 3 ? front - lag : 0;
        const Box rows =
            pass.cells.overlap({{pass.cells.low[0], top - lag, z}, {pass.cells.high[0], top + strip - lag, z + 1}});
        if (rows.volume() == 0) continue;
        do_rows(stencil, pass, rows);
        mirror_rows(stencil, rows, pass.out);
        if (done && lag + 1 == count) done(rows, pass.out);
      }
    }
  }
}

template <class Visitor>
void for_each_plane(const Box& box, const Visitor& visit) {
  for (Index z = box.low[2]; z < box.high[2] && box.volume() > 0; ++z)
    visit(Box{{box.low[0], box.low[1], z}, {box.high[0], box.high[1], z + 1}});
}

}  // namespace

void Stencil::add_product(double* values, double scale, double* result) const {
  for_each_plane(partition->owned(), [&](const Box& plane) { mirror_rows(*this, plane, values); });
  partition->exchange({values}, 1, periodic);
  for_each_plane(partition->owned(), [&](const Box& plane) {
    do_rows(*this, {values, nullptr, result, 0, scale, 0, Old::added, {}}, plane);
  });
}

double* run_recurrence(const Stencil& stencil, const Recurrence& recurrence, double gamma, double* r, double* w,
                       double* spare, const RowsDone& done) {
  const Partition& partition = *stencil.partition;
  const auto& [shift, scale, gains] = recurrence;
  const int total = static_cast<int>(gains.size()), groups = (total + partition.depth() - 1) / partition.depth();
  for_each_plane(partition.owned(), [&](const Box& plane) { mirror_rows(stencil, plane, w); });

  // One exchange pays for a group of passes, each on a block one layer smaller.
  const double* newest = r;
  std::array<double*, 2> targets{spare, w};
  std::vector<Pass> passes;
  for (int group = 0, j = 0; group < groups; ++group) {
    const int size = (total + groups - 1 - group) / groups;
    if (group == 0) partition.exchange({w, r}, size, stencil.periodic);
    if (group == 1) partition.exchange({w, spare, r}, size, stencil.periodic);
    if (group > 1) partition.exchange({w, spare}, size, stencil.periodic);
    passes.clear();
    for (int remaining = size - 1; remaining >= 0; --remaining, ++j) {
      const Box cells = partition.grown(remaining, stencil.periodic);
      if (j == 0) {
        passes.push_back({w, nullptr, r, 0, gamma, 0, Old::added, cells});
        continue;
      }
      // q(1) is a multiple of r, which saves storing it.
      const double factor = j == 1 ? gains[0] : 1;
      passes.push_back({newest, r, targets[0], factor * shift, factor * scale, gains[j] - (j == 2 ? gains[0] : 0),
                        j > 2 ? Old::subtracted : Old::replaced, cells});
      newest = targets[0];
      std::swap(targets[0], targets[1]);
    }
    run_passes(stencil, passes, group + 1 == groups ? done : RowsDone());
  }
  return total == 1 ? r : targets[1];
}

}  // namespace ecotone
