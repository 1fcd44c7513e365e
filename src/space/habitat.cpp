#include "space/habitat.hpp"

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

Habitat::Habitat(const Partition& partition, const Landscape& landscape, const std::optional<Quantity>& inside)
    : partition_(&partition), landscape_(&landscape) {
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

Habitat::State Habitat::enclose(const Cell& first, Index length) const {
  const Grid& grid = partition_->grid();
  Point low = grid.point(first, 0), high = grid.point({first[0] + length - 1, first[1], first[2]}, 1);
  shrink(low, high);
  const Interval range = shape_->over(low, high);
  return range.surely_true() ? State::whole : (range.surely_false() ? State::outside : State::unknown);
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
  } else {
    entry->second = cut_cell([this](const Point& point) { return contains(point); }, grid.dimension,
                             grid.point(cell, 0), grid.point(cell, 1));
  }
  return entry->second;
}

Habitat::State Habitat::state(const Cell& cell) const {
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
    const double slant = stair_factor(wall.at, face);
    wall.normal[axis] = outward * slant;
    wall.area = closed * slant * grid.cell_volume() / grid.spacing(axis);
    facets.push_back(wall);
  }
  return facets;
}

/// A raster draws a slanted rim as a stair, which is up to 41% too long. A step one pixel high counts only for what
/// it adds to the length of the slope that it stands for. Straight walls and true corners keep their length.
double Habitat::stair_factor(const Point& wall, int face) const {
  const Grid* pixels = shape_->first_raster();
  const int normal = face / 2, tangent = 1 - normal;
  if (pixels == nullptr || pixels->dimension != 2 || normal == 2) return 1;
  const double tread = pixels->spacing(normal), riser = pixels->spacing(tangent);
  const auto inside = [&](int outward, int along) {
    Point point = wall;
    point[normal] += (outward - 0.5) * tread * (face % 2 == 0 ? -1 : 1);
    point[tangent] = pixels->coordinate(tangent, pixels->locate(tangent, wall[tangent]) + along, 0.5);
    const auto is_on_map = [&](int axis) {
      return partition_->periodic()[axis] ||
             std::abs((point[axis] - pixels->origin[axis]) / pixels->size[axis] - 0.5) < 0.5;
    };
    return is_on_map(0) && is_on_map(1) && contains(point);
  };
  const auto share = [&](int first, int direction, int full_side, int empty_side) {
    int run = 0;
    while (run < 8 && inside(first + run * direction, full_side) && !inside(first + run * direction, empty_side)) ++run;
    const double slope = std::hypot(std::max(run, 1) * tread, riser);
    return run <= 1 ? slope / (tread + riser) : (slope - run * tread) / riser;
  };
  for (const int side : {-1, 1}) {
    if (inside(0, 0) && !inside(1, 0) && !inside(0, side) && inside(0, -side) && inside(1, -side)) {
      return (share(0, -1, 0, side) + share(1, 1, -side, 0)) / 2;
    }
  }
  return 1;
}

/// The weight at which the cell's Gershgorin radius is 1.25 times a whole cell's.
double Habitat::needed_weight(const Cell& cell) const {
  const Grid& grid = partition_->grid();
  double open = 0, all = 0;
  for (int face = 0; face < 2 * grid.dimension; ++face) {
    const double link = 1 / (grid.spacing(face / 2) * grid.spacing(face / 2));
    if (is_in_grid(across(cell, face))) open += link * aperture(cell, face);
    all += link;
  }
  return 0.8 * open / all;
}

double Habitat::loan(const Cell& borrower, int face) const {
  const int faces = 2 * partition_->grid().dimension;
  const auto is_light = [&](const Cell& cell) { return state(cell) == State::cut && geometry(cell).volume < 0.5; };
  const auto offer = [&](int through) {
    const double volume = geometry(across(borrower, through)).volume;
    return volume >= 0.5 ? volume * aperture(borrower, through) : 0;
  };
  if (!is_light(borrower) || offer(face) == 0) return 0;
  const Cell lender = across(borrower, face);
  double offers = 0, borrowers = 0;
  for (int through = 0; through < faces; ++through) {
    offers += offer(through);
    borrowers += is_light(across(lender, through)) ? 1 : 0;
  }
  const double wanted = std::max(0.0, needed_weight(borrower) - geometry(borrower).volume) * offer(face) / offers;
  return std::min(wanted, geometry(lender).volume * std::min(0.25, 0.5 / borrowers));
}

double Habitat::weight(const Cell& cell) const {
  if (is_plain(cell)) return 1;
  double result = geometry(cell).volume;
  for (int face = 0; face < 2 * partition_->grid().dimension; ++face)
    result += loan(cell, face) - loan(across(cell, face), face ^ 1);
  return result;
}

double Habitat::throttle(const Cell& cell) const {
  const double allowed = 1.7 * weight(cell), needed = needed_weight(cell);
  return allowed >= needed ? 1 : allowed / needed;
}

}  // namespace ecotone
