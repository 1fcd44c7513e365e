#include "space/region.hpp"

#include <map>
#include <numeric>

namespace ecotone {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

Index root_of(std::vector<Index>& parents, Index item) {
  while (parents[item] != item) item = parents[item] = parents[parents[item]];
  return item;
}

/// Labels each cell with the least global offset in its patch: union-find within the block, then halo exchanges
/// until no label falls.
Array label_cells(const Habitat& habitat) {
  const Partition& partition = habitat.partition();
  const Box& owned = partition.owned();
  std::vector<Index> parents(owned.volume());
  std::iota(parents.begin(), parents.end(), 0);
  std::vector<std::pair<Index, Index>> crossings;  // an owned cell, and the padded offset of its ghost neighbour
  habitat.for_each_cell([&](const Cell& cell, Index offset) {
    for (int face = 0; face < 2 * partition.grid().dimension; ++face) {
      const Cell other = across(cell, face);
      if (!habitat.is_in_grid(other) || habitat.aperture(cell, face) == 0) continue;
      if (!owned.contains(other)) {
        crossings.emplace_back(offset, partition.offset(other));
        continue;
      }
      const Index mine = root_of(parents, offset), theirs = root_of(parents, owned.offset(other));
      parents[std::max(mine, theirs)] = std::min(mine, theirs);
    }
  });
  std::vector<double> least(owned.volume());
  habitat.for_each_cell([&](const Cell& cell, Index offset) {
    least[offset] = static_cast<double>(partition.grid().all().offset(cell));
  });
  Array labels = partition.make_padded();
  for (bool changed = true; changed;) {
    habitat.for_each_cell(
        [&](const Cell& cell, Index offset) { labels[partition.offset(cell)] = least[root_of(parents, offset)]; });
    partition.exchange({labels.data()}, 1, partition.periodic());
    changed = false;
    for (const auto& [offset, ghost] : crossings) {
      double& label = least[root_of(parents, offset)];
      changed = changed || labels[ghost] < label;
      label = std::min(label, labels[ghost]);
    }
    changed = partition.team().any(changed);
  }
  return labels;
}

void number_cells(const Habitat& habitat, std::vector<Region>& regions) {
  const Partition& partition = habitat.partition();
  std::vector<std::int64_t> sizes;
  for (auto& region : regions) {
    for (const Span& span : region.spans) region.size += span.length;
    sizes.push_back(region.size);
  }
  const std::vector<std::int64_t> firsts = partition.team().exclusive_sum(sizes);
  partition.team().reduce(sizes, MPI_SUM);
  auto numbers = std::make_shared<Array>(partition.make_padded());
  for (std::size_t k = 0; k < regions.size(); ++k) {
    Region& region = regions[k];
    region.habitat = &habitat;
    region.numbers = numbers;
    region.first = firsts[k];
    region.total = sizes[k];
    region.for_each([&](const Cell& cell, Index position, Index) {
      (*numbers)[partition.offset(cell)] = static_cast<double>(region.first + position);
    });
  }
  partition.exchange({numbers->data()}, 1, partition.periodic());
}

void measure(const Habitat& habitat, std::vector<Region>& regions) {
  const Grid& grid = habitat.partition().grid();
  const Team& team = habitat.partition().team();
  std::vector<double> sums(4 * regions.size());
  for (std::size_t k = 0; k < regions.size(); ++k) {
    regions[k].for_each([&](const Cell& cell, Index, Index offset) {
      const double weight = habitat.is_shaped() ? habitat.weights()[offset] : 1;
      for (int axis = 0; axis < 3; ++axis) sums[4 * k + axis] += weight * static_cast<double>(cell[axis]);
      sums[4 * k + 3] += weight;
    });
  }
  team.reduce(sums, MPI_SUM);
  // The anchor is the cell nearest the centroid, away from the rim if possible. Ties go to the first cell.
  constexpr double rim_penalty = 1e9;  // farther than any cell
  constexpr double tie_break = 1e-6;   // above the rounding in a centroid, which depends on the ranks
  std::vector<double> distances(regions.size(), infinity), offsets(regions.size(), infinity);
  for (std::size_t k = 0; k < regions.size(); ++k) {
    Region& region = regions[k];
    region.area = sums[4 * k + 3] * grid.cell_volume();
    Point middle{};
    for (int axis = 0; axis < grid.dimension; ++axis) {
      middle[axis] = sums[4 * k + axis] / sums[4 * k + 3];
      region.centre[axis] = grid.coordinate(axis, 0, middle[axis] + 0.5);
    }
    if (!habitat.is_shaped()) continue;
    region.for_each([&](const Cell& cell, Index, Index offset) {
      const double emptiness = 1 - static_cast<float>(habitat.weights()[offset]);
      double distance = habitat.is_plain(cell) ? 0 : (habitat.centre_inside(cell) ? 1 : 2 + emptiness) * rim_penalty;
      for (int axis = 0; axis < 3; ++axis)
        distance += std::abs(static_cast<double>(cell[axis]) - std::round(middle[axis] + tie_break));
      if (distance < distances[k])
        std::tie(distances[k], offsets[k]) = std::pair(distance, static_cast<double>(grid.all().offset(cell)));
    });
  }
  const std::vector<double> own = distances;
  team.reduce(distances, MPI_MIN);
  for (std::size_t k = 0; k < regions.size(); ++k) {
    if (own[k] != distances[k]) offsets[k] = infinity;
  }
  team.reduce(offsets, MPI_MIN);
  std::vector<double> anchors(3 * regions.size(), -infinity);  // only a cell's owner knows a point of habitat in it
  for (std::size_t k = 0; k < regions.size(); ++k) {
    const auto offset = static_cast<Index>(habitat.is_shaped() ? offsets[k] : 0);
    const Cell cell{offset % grid.cells[0], offset / grid.cells[0] % grid.cells[1],
                    offset / grid.cells[0] / grid.cells[1]};
    if (habitat.partition().owned().contains(cell))
      std::ranges::copy(habitat.centre_inside(cell) ? grid.point(cell) : habitat.inner_point(cell), &anchors[3 * k]);
  }
  team.reduce(anchors, MPI_MAX);
  for (std::size_t k = 0; k < regions.size(); ++k) std::copy_n(&anchors[3 * k], 3, regions[k].anchor.begin());
}

}  // namespace

std::optional<Index> Region::position_of(const Cell& cell) const {
  const Index offset = habitat->partition().offset(cell);
  const auto span =
      std::ranges::upper_bound(spans, offset, {}, [](const Span& one) { return one.padded + one.length; });
  if (span == spans.end() || span->padded > offset) return {};
  return static_cast<Index>((*numbers)[offset]) - first;
}

std::vector<double> Region::pack(std::span<const double> owned) const {
  std::vector<double> packed(size);
  for_each([&](const Cell&, Index position, Index offset) { packed[position] = owned[offset]; });
  return packed;
}

void Region::unpack(std::span<const double> packed, std::span<double> owned) const {
  for_each([&](const Cell&, Index position, Index offset) { owned[offset] = packed[position]; });
}

double Region::mean(std::span<const double> packed) const {
  double sum = 0;
  for_each([&](const Cell&, Index position, Index offset) {
    sum += packed[position] * (habitat->is_shaped() ? habitat->weights()[offset] : 1);
  });
  return team().sum(sum) * habitat->partition().grid().cell_volume() / area;
}

double Region::max(std::span<const double> packed) const {
  return team().max(packed.empty() ? -infinity : *std::max_element(packed.begin(), packed.end()));
}

double Region::largest_magnitude(std::span<const double> packed) const {
  double largest = 0;
  for (const double value : packed) largest = std::max(largest, std::isnan(value) ? HUGE_VAL : std::abs(value));
  return team().max(largest);
}

Region whole_habitat(const Habitat& habitat) {
  std::vector<Region> regions(1);
  regions[0].spans = habitat.spans();
  number_cells(habitat, regions);
  measure(habitat, regions);
  return regions[0];
}

std::vector<Region> find_patches(const Habitat& habitat) {
  if (!habitat.is_shaped()) return {whole_habitat(habitat)};
  const Partition& partition = habitat.partition();
  const Array labels = label_cells(habitat);
  std::vector<double> roots;
  habitat.for_each_cell([&](const Cell& cell, Index) {
    const double label = labels[partition.offset(cell)];
    if (label == static_cast<double>(partition.grid().all().offset(cell))) roots.push_back(label);
  });
  roots = partition.team().concatenate(roots);
  std::sort(roots.begin(), roots.end());
  std::vector<Region> patches(roots.size());
  habitat.for_each_cell([&](const Cell& cell, Index) {
    append_cell(
        patches[std::lower_bound(roots.begin(), roots.end(), labels[partition.offset(cell)]) - roots.begin()].spans,
        partition, cell);
  });
  number_cells(habitat, patches);
  measure(habitat, patches);
  std::stable_sort(patches.begin(), patches.end(), [](const Region& a, const Region& b) {
    return static_cast<float>(a.area) > static_cast<float>(b.area);
  });
  return patches;
}

std::vector<int> regions_at(const std::vector<Region>& regions, const std::vector<Point>& points) {
  const Partition& partition = regions.at(0).habitat->partition();
  std::map<Index, std::pair<Index, int>> by_end;  // a span's start and region, by where it ends
  for (int k = 0; k < std::ssize(regions); ++k) {
    for (const Span& span : regions[k].spans) by_end[span.owned + span.length] = {span.owned, k};
  }
  std::vector<double> found(points.size(), -1);
  for (std::size_t i = 0; i < points.size(); ++i) {
    const Cell cell = partition.grid().locate(points[i]);
    if (!partition.owned().contains(cell)) continue;
    const auto span = by_end.upper_bound(partition.owned().offset(cell));
    if (span != by_end.end() && span->second.first <= partition.owned().offset(cell)) found[i] = span->second.second;
  }
  partition.team().reduce(found, MPI_MAX);
  return {found.begin(), found.end()};
}

}  // namespace ecotone
