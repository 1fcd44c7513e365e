#include "solvers/band_matrix.hpp"

#include <algorithm>
#include <cmath>

namespace ecotone {

void BandMatrix::reset(std::size_t order, std::size_t reach) {
  order_ = order;
  reach_ = std::min(reach, order - 1);
  entries_.assign(order * (3 * reach_ + 1), 0);
  multipliers_.resize(order * reach_);
  pivots_.resize(order);
  ends_.resize(order);
}

bool BandMatrix::factorise() {
  std::size_t end = 0;
  for (std::size_t k = 0; k < order_; ++k) {
    const std::size_t last = std::min(k + reach_, order_ - 1);
    std::size_t pivot = k;
    for (std::size_t row = k + 1; row <= last; ++row) {
      if (std::abs((*this)(row, k)) > std::abs((*this)(pivot, k))) pivot = row;
    }
    pivots_[k] = pivot;
    ends_[k] = end = std::max(end, std::min(pivot + reach_ + 1, order_));
    double* top = &entries_[start(k)];
    if (pivot != k) std::swap_ranges(top + k, top + end, &(*this)(pivot, k));
    top[k] = 1 / top[k];
    if (!std::isnormal(top[k])) return false;
    for (std::size_t row = k + 1; row <= last; ++row) {
      double* lower = &entries_[start(row)];
      const double factor = multipliers_[k * reach_ + row - k - 1] = lower[k] * top[k];
      if (factor == 0) continue;
#pragma omp simd
      for (std::size_t column = k + 1; column < end; ++column) lower[column] -= factor * top[column];
    }
  }
  return true;
}

void BandMatrix::solve(std::span<double> vector) const {
  for (std::size_t k = 0; k < order_; ++k) {
    std::swap(vector[k], vector[pivots_[k]]);
    const double value = vector[k];
    const std::size_t below = std::min(reach_, order_ - 1 - k);
    for (std::size_t i = 0; i < below; ++i) vector[k + 1 + i] -= multipliers_[k * reach_ + i] * value;
  }
  for (std::size_t k = order_; k-- > 0;) {
    const double* row = &entries_[start(k)];
    double sum = vector[k];
    for (std::size_t column = ends_[k]; --column > k;) sum -= row[column] * vector[column];  // the newest value last
    vector[k] = sum * row[k];
  }
}

}  // namespace ecotone
