#pragma once

#include <unordered_map>

#include "experiment/specification.hpp"
#include "space/cut_cell.hpp"
#include "space/sampler.hpp"

namespace ecotone {

/// Consecutive cells of a row.
struct Span {
  Cell start;
  Index length;
  Index padded, owned;  ///< where it starts in a padded array, and in one of the owned cells
};

/// The habitat's geometry on the grid. Each answer depends on the global cell alone, so all ranks agree on it.
class Habitat {
 public:
  Habitat(const Partition& partition, const Landscape& landscape, const std::optional<Quantity>& inside,
          const PatchMask* mask = nullptr);

  [[nodiscard]] const Partition& partition() const { return *partition_; }
  [[nodiscard]] const Landscape& landscape() const { return *landscape_; }
  [[nodiscard]] bool is_shaped() const { return shape_.has_value(); }
  [[nodiscard]] bool contains(const Point& point) const;
  /// Whether the mask cuts through the habitat at a cell's face, where the grid that it was drawn on showed none.
  [[nodiscard]] bool is_severed(const Cell& cell, int face) const;

  /// This rank's cells that hold habitat, and their weights by owned offset (empty if all are 1).
  [[nodiscard]] const std::vector<Span>& spans() const { return spans_; }
  [[nodiscard]] const std::vector<double>& weights() const { return weights_; }
  template <class Visitor>
  void for_each_cell(Visitor&& visit) const {
    for (const Span& span : spans_) {
      for (Index i = 0; i < span.length; ++i)
        visit(Cell{span.start[0] + i, span.start[1], span.start[2]}, span.owned + i);
    }
  }

  [[nodiscard]] bool is_active(const Cell& cell) const { return state(cell) != State::outside; }
  [[nodiscard]] bool is_whole(const Cell& cell) const { return state(cell) == State::whole; }
  /// Whether interval arithmetic shows that it holds no hole, however small.
  [[nodiscard]] bool is_surely_whole(const Cell& cell) const { return !shape_ || enclose(cell, 1) == State::whole; }
  /// Whether the cell and its neighbours are whole, so that the plain stencil applies.
  [[nodiscard]] bool is_plain(const Cell& cell) const;
  [[nodiscard]] bool is_in_grid(const Cell& cell) const {
    return partition_->grid().all().contains(partition_->wrapped(cell));
  }

  [[nodiscard]] Point inner_point(const Cell& cell) const;
  [[nodiscard]] bool centre_inside(const Cell& cell) const { return geometry(cell).centre_inside; }
  /// The share of a face that is open from both sides.
  [[nodiscard]] double aperture(const Cell& cell, int face) const;
  [[nodiscard]] std::vector<Facet> rim(const Cell& cell) const;

  /// The cell's share of habitat, after mass has been redistributed to slivers. The total is the true area, the
  /// error is of second order, and no cell is so light that it shortens the time step.
  [[nodiscard]] double weight(const Cell& cell) const;
  /// A factor on the fluxes of a sliver that found no neighbour to take mass from; otherwise 1.
  [[nodiscard]] double flux_factor(const Cell& cell) const;

 private:
  enum class State : std::uint8_t { outside, whole, cut, unknown };

  [[nodiscard]] State state(const Cell& cell) const;
  [[nodiscard]] const CutCell& geometry(const Cell& cell) const;
  [[nodiscard]] const CutCell& measured(const Cell& cell) const;
  [[nodiscard]] State enclose(const Cell& first, Index length) const;
  void classify(Cell first, Index length);
  [[nodiscard]] bool is_small(const Cell& cell) const;
  [[nodiscard]] double stable_weight(const Cell& cell) const;
  [[nodiscard]] double mass_received(const Cell& cell, int face) const;
  [[nodiscard]] double staircase_factor(const Point& wall, int face) const;

  const Partition* partition_;
  const Landscape* landscape_;
  std::optional<Sampler> shape_;
  const PatchMask* mask_;
  std::vector<State> states_;
  mutable std::unordered_map<Index, CutCell> cuts_;
  std::vector<Span> spans_;
  std::vector<double> weights_;
};

/// Appends a cell to a list of spans, lengthening the last where it can.
void append_cell(std::vector<Span>& spans, const Partition& partition, const Cell& cell);

}  // namespace ecotone
