#include "space/habitat.hpp"

#include "space/exact_cut.hpp"
#include "space/patch_mask.hpp"

namespace ecotone {
namespace {

constexpr double negligible = 1e-6;  ///< of a cell or a face

}  // namespace

void append_cell(std::vector<Span>& spans, const Partition& partition, const Cell& cell) {
  const Index padded = partition.offset(cell);
  if (!spans.empty() && spans.back().padded + spans.back().length == padded) {
    ++spans.back().length;
  } else {
    spans.push_back({cell, 1, padded, partition.owned().offset(cell)});
  }
}

Habitat::Habitat(const Partition& partition, const Landscape& landscape, const std::optional<Quantity>& inside,
                 const PatchMask* mask)
    : partition_(&partition), landscape_(&landscape), mask_(mask) {
  const Box& owned = partition.owned();
  if (!inside) {
    owned.for_each_row([&](const Cell& row) {
      spans_.push_back({row, owned.extent(0), partition.offset(row), owned.offset(row)});
    });
    return;
  }
  shape_.emplace(landscape, inside->value);
  states_.assign(partition.padded().volume(), State::unknown);
  const Box near = partition.padded().overlap(partition.grid().all());
  near.for_each_row([&](const Cell& row) { classify(row, near.extent(0)); });
  weights_.resize(owned.volume());
  owned.for_each([&](const Cell& cell) {
    if (!is_active(cell)) return;
    append_cell(spans_, partition, cell);
    weights_[owned.offset(cell)] = weight(cell);
  });
}

bool Habitat::contains(const Point& point) const {
  return !shape_ || ((mask_ == nullptr || mask_->keeps(point)) && is_true(shape_->at(point)));
}

bool Habitat::is_severed(const Cell& cell, int face) const {
  constexpr double beside_face = 1e-6;  // of a cell
  if (mask_ == nullptr || !shape_) return false;
  const Grid& grid = partition_->grid();
  const int axis = face / 2;
  Point near = inner_point(cell), beyond = near;
  near[axis] = grid.coordinate(axis, cell[axis], face % 2 == 0 ? beside_face : 1 - beside_face);
  beyond[axis] = grid.coordinate(axis, cell[axis], face % 2 == 0 ? -beside_face : 1 + beside_face);
  return is_in_grid(across(cell, face)) && !mask_->keeps(beyond) && contains(near) && is_true(shape_->at(beyond));
}

Habitat::State Habitat::enclose(const Cell& first, Index length) const {
  const Grid& grid = partition_->grid();
  Point low = grid.point(first, 0), high = grid.point({first[0] + length - 1, first[1], first[2]}, 1);
  shrink(low, high);
  const Interval kept = mask_ != nullptr ? mask_->over(low, high) : Interval(1);
  if (kept.surely_false()) return State::outside;
  const std::optional<bool> inside = shape_->truth_over(low, high);
  if (inside == false) return State::outside;
  return inside == true && kept.surely_true() ? State::whole : State::unknown;
}

/// Interval arithmetic settles long stretches of a row at once.
void Habitat::classify(Cell first, Index length) {
  const State known = enclose(first, length);
  if (known != State::unknown || length == 1) {
    std::fill_n(states_.begin() + partition_->padded().offset(first), length,
                known != State::unknown ? known : state(first));
    if (length == 1 && state(first) != State::cut) cuts_.erase(partition_->grid().all().offset(first));
    return;
  }
  classify(first, length / 2);
  first[0] += length / 2;
  classify(first, length - length / 2);
}

const CutCell& Habitat::measured(const Cell& cell) const {
  const Grid& grid = partition_->grid();
  const auto [entry, is_new] = cuts_.try_emplace(grid.all().offset(cell));
  if (!is_new) return entry->second;
  if (const State known = enclose(cell, 1); known != State::unknown) {
    entry->second.volume = known == State::whole ? 1 : 0;
    return entry->second;
  }
  const Point low = grid.point(cell, 0), high = grid.point(cell, 1);
  const auto wall_share = [this](const Point& wall, int face) { return staircase_factor(wall, face); };
  std::optional<CutCell> cut = exact_cut(*shape_, mask_, wall_share, grid.dimension, low, high);
  if (!cut) cut = cut_cell([this](const Point& point) { return contains(point); }, grid.dimension, low, high);
  entry->second = std::move(*cut);
  return entry->second;
}

Habitat::State Habitat::state(const Cell& cell) const {
  if (const Box& near = partition_->padded();
      shape_ && near.contains(cell) && states_[near.offset(cell)] != State::unknown)
    return states_[near.offset(cell)];  // cells beyond the grid's ends are never marked
  if (!is_in_grid(cell)) return State::outside;
  if (!shape_) return State::whole;
  const Cell home = partition_->wrapped(cell);
  const Box& padded = partition_->padded();
  if (padded.contains(home) && states_[padded.offset(home)] != State::unknown) return states_[padded.offset(home)];
  const CutCell& cut = measured(home);
  return cut.volume < negligible ? State::outside : (cut.rim.empty() ? State::whole : State::cut);
}

const CutCell& Habitat::geometry(const Cell& cell) const {
  static const CutCell outside, whole{1, {1, 1, 1, 1, 1, 1}, {}, true, {}};
  const State kind = state(cell);
  if (kind == State::cut) return measured(partition_->wrapped(cell));
  return kind == State::whole ? whole : outside;
}

bool Habitat::is_plain(const Cell& cell) const {
  for (int face = 0; shape_ && face < 2 * partition_->grid().dimension; ++face) {
    if (!is_whole(across(cell, face)) && is_in_grid(across(cell, face))) return false;
  }
  return is_whole(cell);
}

Point Habitat::inner_point(const Cell& cell) const {
  return state(cell) == State::cut ? geometry(cell).inner : partition_->grid().point(partition_->wrapped(cell));
}

double Habitat::aperture(const Cell& cell, int face) const {
  const double own = geometry(cell).aperture.at(face);
  const double open =
      is_in_grid(across(cell, face)) ? std::min(own, geometry(across(cell, face)).aperture.at(face ^ 1)) : own;
  return open < negligible ? 0 : open;
}

std::vector<Facet> Habitat::rim(const Cell& cell) const {
  const Grid& grid = partition_->grid();
  std::vector<Facet> facets = geometry(cell).rim;
  for (int face = 0; face < 2 * grid.dimension; ++face) {  // where the rim runs along a face
    const double closed = geometry(cell).aperture.at(face) - aperture(cell, face);
    if (closed < 10 * negligible) continue;
    const int axis = face / 2;
    Facet wall{0, grid.point(partition_->wrapped(cell)), {}, grid.spacing(axis) / 2};
    const double outward = face % 2 == 0 ? -1 : 1;
    wall.at[axis] += outward * wall.distance;
    const double slant = staircase_factor(wall.at, face);
    wall.normal[axis] = outward * slant;
    wall.distance *= slant;  // along the normal of the slope, which keeps the second order
    wall.area = closed * slant * grid.cell_volume() / grid.spacing(axis);
    facets.push_back(wall);
  }
  return facets;
}

}  // namespace ecotone
