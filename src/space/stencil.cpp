#include "space/stencil.hpp"

namespace ecotone {
namespace {

enum class Form { sums, differences, variable };

/// Hands store(i, (shift + scale L) q at i) the cells of one row, from x = row[0] to `end`.
template <int dimension, Form form, class Store>
void visit_row(const Stencil& stencil, const Cell& row, Index end, const double* q, double shift, double scale, const Store& store) {
  const Partition& partition = *stencil.partition;
  const Box& padded = partition.padded();
  const Index origin = partition.offset({0, row[1], row[2]}), sy = partition.strides()[1], sz = partition.strides()[2];
  const Index number = row[1] - padded.low[1] + padded.extent(1) * (row[2] - padded.low[2]);
  const auto [first_run, first_irregular] = stencil.row_starts[number];
  const auto [last_run, last_irregular] = stencil.row_starts[number + 1];
  const double wx = scale * stencil.links[0], wy = scale * stencil.links[1], wz = scale * stencil.links[2];
  const double centre = shift - 2 * (wx + wy + wz);
  const double *fx = stencil.faces[0].data(), *fy = stencil.faces[1].data(), *fz = stencil.faces[2].data();

  for (int run = first_run; run < last_run; ++run) {
    const Index low = origin + std::max(row[0], stencil.runs[run].low), high = origin + std::min(end, stencil.runs[run].high);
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
      store(i, value);
    }
  }
  for (int k = first_irregular; k < last_irregular; ++k) {
    const auto& [x, links, loss] = stencil.irregular[k];
    if (x < row[0] || x >= end) continue;
    const Index i = origin + x;
    const double c = q[i];
    double value = links[0] * (q[i - 1] - c) + links[1] * (q[i + 1] - c) - loss * c;
    if constexpr (dimension > 1) value += links[2] * (q[i - sy] - c) + links[3] * (q[i + sy] - c);
    if constexpr (dimension > 2) value += links[4] * (q[i - sz] - c) + links[5] * (q[i + sz] - c);
    store(i, shift * c + scale * value);
  }
}

/// Sets the wall ghosts that mirror one row.
void mirror_row(const Stencil& stencil, const Cell& row, Index end, double* values) {
  const Partition& partition = *stencil.partition;
  const Grid& grid = partition.grid();
  double* first = values + partition.offset(row);
  const Index length = end - row[0];
  if (!stencil.periodic[0]) {
    if (row[0] == 0) first[-1] = stencil.mirror[0] * first[0];
    if (end == grid.cells[0]) first[length] = stencil.mirror[1] * first[length - 1];
  }
  for (int face = 2; face < 2 * grid.dimension; ++face) {
    const int axis = face / 2;
    if (stencil.periodic[axis] || row[axis] != (face % 2 == 0 ? 0 : grid.cells[axis] - 1)) continue;
    double* ghost = first + (face % 2 == 0 ? -1 : 1) * partition.strides()[axis];
    const double factor = stencil.mirror[face];
#pragma omp simd
    for (Index i = 0; i < length; ++i) ghost[i] = factor * first[i];
  }
}

/// Calls work.template operator()<dimension, form>().
template <Form uniform_form, class Work>
void dispatch(const Stencil& stencil, const Work& work) {
  const auto with_form = [&]<Form form>() {
    switch (stencil.partition->grid().dimension) {
      case 1: return work.template operator()<1, form>();
      case 2: return work.template operator()<2, form>();
      default: return work.template operator()<3, form>();
    }
  };
  if (stencil.faces[0].empty()) return with_form.template operator()<uniform_form>();
  with_form.template operator()<Form::variable>();
}

ECOTONE_VECTORISED void add_product_rows(const Stencil& stencil, const double* values, double scale, double* result, const Box& rows) {
  dispatch<Form::differences>(stencil, [&]<int dimension, Form form>() {
    rows.for_each_row([&](const Cell& row) {
      visit_row<dimension, form>(stencil, row, rows.high[0], values, 0, scale, [result](Index i, double value) { result[i] += value; });
    });
  });
}

/// out = (shift + scale L) in + gain r, less the old `out` if `subtracts`.
struct Pass {
  const double* in;
  double* out;
  double shift, scale, gain;
  bool subtracts;
  Box cells;
};

/// A wavefront along the last axis: each pass follows one layer behind the pass before. In 3D the layers are cut
/// into strips in y, skewed in the same way, so that the rows in flight fit the second-level cache.
ECOTONE_VECTORISED void run_passes(const Stencil& stencil, std::span<const Pass> passes, const double* r, Index strip) {
  dispatch<Form::sums>(stencil, [&]<int dimension, Form form>() {
    constexpr int last = dimension == 3 ? 2 : 1;
    const Box& widest = passes[0].cells;
    const Index count = std::ssize(passes);
    const auto do_row = [&](const Pass& pass, const Cell& row) {
      const auto visit = [&](const auto& store) { visit_row<dimension, form>(stencil, row, pass.cells.high[0], pass.in, pass.shift, pass.scale, store); };
      if (pass.subtracts) {
        visit([out = pass.out, gain = pass.gain, r](Index i, double value) { out[i] = value + (gain * r[i] - out[i]); });
      } else {
        visit([out = pass.out, gain = pass.gain, r](Index i, double value) { out[i] = value + gain * r[i]; });
      }
      mirror_row(stencil, row, pass.cells.high[0], pass.out);
    };
    for (Index top = widest.low[1]; top < (dimension == 3 ? widest.high[1] + count : widest.low[1] + 1); top += strip) {
      for (Index front = widest.low[last]; front < widest.high[last] + count - 1; ++front) {
        for (Index lag = 0; lag < count; ++lag) {
          const Pass& pass = passes[lag];
          const Index layer = front - lag;
          if (layer < pass.cells.low[last] || layer >= pass.cells.high[last]) continue;
          const Index from = dimension == 3 ? std::max(pass.cells.low[1], top - lag) : layer;
          const Index to = dimension == 3 ? std::min(pass.cells.high[1], top + strip - lag) : layer + 1;
          for (Index y = from; y < to; ++y) do_row(pass, {pass.cells.low[0], y, dimension == 3 ? layer : 0});
        }
      }
    }
  });
}

}  // namespace

void Stencil::fill_ghosts(double* values, int layers) const {
  const Box& owned = partition->owned();
  owned.for_each_row([&](const Cell& row) { mirror_row(*this, row, owned.high[0], values); });
  partition->exchange({values}, layers, periodic);
}

void Stencil::add_product(const double* values, double scale, double* result, const Box& rows) const {
  add_product_rows(*this, values, scale, result, rows);
}

double* run_recurrence(const Stencil& stencil, const Recurrence& recurrence, double* r, double* first, double* second) {
  constexpr Index cached_values = 70'000;  // about half of a 1 MB cache
  const Partition& partition = *stencil.partition;
  const auto& [shift, scale, gains] = recurrence;
  const int total = static_cast<int>(gains.size()) - 1;
  const bool is_3d = partition.grid().dimension == 3;
  const int groups = (total + partition.depth() - 1) / partition.depth();
  const Index row_cost = (3 + (stencil.faces[0].empty() ? 0 : partition.grid().dimension)) * std::max<Index>(partition.strides()[1], 1);
  const Index cached_rows = cached_values / row_cost;

  const double* newest = r;
  std::vector<Pass> passes;
  for (int group = 0, j = 1; group < groups; ++group) {
    const int size = (total + group) / groups;
    if (group == 0) {
      stencil.fill_ghosts(r, (total + groups - 1) / groups);
    } else {
      partition.exchange({first, second}, size, stencil.periodic);
    }
    passes.clear();
    for (int remaining = size - 1; remaining >= 0; --remaining, ++j) {
      // q(1) and, in the second pass, q(j-1) are multiples of r, which saves storing them.
      const double factor = j == 1 ? gains[0] : 1;
      passes.push_back({newest, first, factor * shift, factor * scale, gains[j] - (j == 2 ? gains[0] : 0), j > 2, partition.grown(remaining, stencil.periodic)});
      newest = first;
      std::swap(first, second);
    }
    const Index together = is_3d ? size : std::clamp<Index>(cached_rows - 2, 4, 16);
    for (Index start = 0; start < size; start += together) {
      run_passes(stencil, std::span(passes).subspan(start, std::min(together, size - start)), r, std::max<Index>(cached_rows / (size + 2) - 2, 4));
    }
  }
  return groups == 0 ? r : second;
}

}  // namespace ecotone
