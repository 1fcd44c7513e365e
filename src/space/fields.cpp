#include "space/fields.hpp"

namespace ecotone {
namespace {

__extension__ using Wide = __int128;

/// The weighted sum of values no larger than `bound`, each rounded to 2^-60 of it.
template <class Value>
double exact_sum(const Habitat& habitat, double bound, const Value& value) {
  constexpr int limb = 40;
  const int exponent = bound > 0 ? std::max(std::ilogb(bound), -960) : 0;
  const double scale = std::ldexp(1.0, 60 - exponent);
  const auto& weights = habitat.weights();
  Wide sum = 0;
  for (const Span& span : habitat.spans()) {
    for (Index i = span.owned; i < span.owned + span.length; ++i) {
      sum += static_cast<std::int64_t>(value(i) * scale * (weights.empty() ? 1 : weights[i]));
    }
  }
  constexpr Wide base = Wide{1} << limb;
  std::array limbs{static_cast<std::int64_t>(sum % base), static_cast<std::int64_t>(sum / base % base),
                   static_cast<std::int64_t>(sum / base / base)};
  habitat.partition().team().reduce(limbs, MPI_SUM);
  return static_cast<double>((limbs[2] * base + limbs[1]) * base + limbs[0]) / scale;
}

double total_weight(const Habitat& habitat) {
  return habitat.is_shaped() ? exact_sum(habitat, 1, [](Index) { return 1.0; }) : habitat.partition().grid().count();
}

ECOTONE_VECTORISED std::array<double, 2> extremes(const std::vector<Span>& spans, const double* values) {
  double low = std::numeric_limits<double>::infinity(), high = -low;
  for (const Span& span : spans) {
#pragma omp simd reduction(min : low) reduction(max : high)
    for (Index i = span.owned; i < span.owned + span.length; ++i) {
      low = values[i] < low ? values[i] : low;
      high = values[i] > high ? values[i] : high;
    }
  }
  return {-low, high};
}

}  // namespace

void Fields::interleave(std::span<double> into) const {
  for (int s = 0; s < species_; ++s) {
    for (Index i = 0; i < cells_; ++i) into[i * species_ + s] = values_[s * cells_ + i];
  }
}

Statistics statistics(const Habitat& habitat, std::span<const double> values) {
  auto range = extremes(habitat.spans(), values.data());
  habitat.partition().team().reduce(range, MPI_MAX);
  const double low = -range[0], high = range[1];
  const double sum = exact_sum(habitat, std::max(std::abs(low), std::abs(high)), [&](Index i) { return values[i]; });
  return {std::clamp(sum / total_weight(habitat), low, high), low, high,
          sum * habitat.partition().grid().cell_volume()};
}

double habitat_area(const Habitat& habitat) { return total_weight(habitat) * habitat.partition().grid().cell_volume(); }

}  // namespace ecotone
