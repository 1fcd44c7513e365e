#pragma once

#include <memory>

#include "space/fields.hpp"

namespace ecotone {

/// A part of the habitat, with its cells numbered from 0 across the ranks. Matrices have rows for these cells only,
/// since rows for masked cells would add false eigenvalues.
struct Region {
  const Habitat* habitat = nullptr;
  std::vector<Span> spans;
  Index size = 0, first = 0, total = 0;
  double area = 0;
  Point centre{}, anchor{};              ///< the centroid, and a point well inside
  std::shared_ptr<const Array> numbers;  ///< padded

  [[nodiscard]] const Team& team() const { return habitat->partition().team(); }

  /// Visits (cell, position in the region on this rank, owned offset).
  template <class Visitor>
  void for_each(Visitor&& visit) const {
    Index position = 0;
    for (const Span& span : spans) {
      for (Index i = 0; i < span.length; ++i)
        visit(Cell{span.start[0] + i, span.start[1], span.start[2]}, position++, span.owned + i);
    }
  }

  /// Where one of this rank's cells lies in a packed array; none if it is not in the region.
  [[nodiscard]] std::optional<Index> position_of(const Cell& cell) const;
  [[nodiscard]] std::vector<double> pack(std::span<const double> owned) const;
  void unpack(std::span<const double> packed, std::span<double> owned) const;
  /// These three are collective.
  [[nodiscard]] double mean(std::span<const double> packed) const;
  [[nodiscard]] double max(std::span<const double> packed) const;
  [[nodiscard]] double largest_magnitude(std::span<const double> packed) const;
};

/// These three are collective.
Region whole_habitat(const Habitat& habitat);
/// The connected parts, largest first.
std::vector<Region> find_patches(const Habitat& habitat);
/// For each point, which of the regions holds its cell, or -1.
std::vector<int> regions_at(const std::vector<Region>& regions, const std::vector<Point>& points);

}  // namespace ecotone
