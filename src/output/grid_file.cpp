#include "output/grid_file.hpp"

#include <fcntl.h>

#include "output/checksum.hpp"
#include "output/shared_file.hpp"
#include "raster/map_frame.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

/// Values read back at a time: few enough to stay in the cache until they are summed.
constexpr Index values_per_read = 32768;
constexpr double vtk_hidden_cell = 32;

void write_blocks(const Partition& partition, const std::filesystem::path& path, const NamedFields& fields,
                  const std::vector<std::int64_t>& addresses) {
  SharedFile file(partition, path);
  for (std::size_t k = 0; k < fields.size(); ++k) {
    const std::span<const double> values = fields[k].values;
    if (fields[k].type == hdf5::Type::uint8) {
      file.write(addresses[k], std::vector<std::uint8_t>(values.begin(), values.end()).data(), MPI_UINT8_T);
    } else {
      file.write(addresses[k], values.data(), MPI_DOUBLE);
    }
  }
  file.close();
}

/// Each rank reads a run of whole planes, which lie together in the file as its own block does not.
void require_stored(const Partition& partition, const std::filesystem::path& path, const NamedFields& fields) {
  const Team& team = partition.team();
  const Box all = partition.grid().all();
  const int dimension = partition.grid().dimension, axis = std::max(dimension, 1) - 1;
  const Index planes = all.extent(axis), first = planes * team.rank() / team.size(),
              last = planes * (team.rank() + 1) / team.size();
  const Index planes_per_read = std::max<Index>(values_per_read / (all.volume() / planes), 1);
  std::vector<std::uint64_t> differences(fields.size());
  const auto compare = [&] {
    const hdf5::File file = hdf5::File::open(path, Status::output_failure);
    std::vector<double> stored;
    for (std::size_t k = 0; k < fields.size(); ++k) {
      differences[k] = box_checksum(fields[k].values, partition.owned(), all, 0);
      for (Index plane = first; plane < last; plane += planes_per_read) {
        Box slab = all;
        slab.low[axis] = plane;
        slab.high[axis] = std::min(plane + planes_per_read, last);
        stored.resize(slab.volume());
        const auto [start, count] = hyperslab(slab, dimension);
        file.read(fields[k].name, start, count, stored.data());
        differences[k] -= box_checksum(stored, slab, all, 0);
      }
    }
  };
  bool is_damaged = false;
  team.together([&] {
    try {
      compare();
    } catch (const hdf5::Damaged&) {
      is_damaged = true;
    }
  });
  team.reduce(differences, MPI_SUM);
  if (team.any(is_damaged) || differences != std::vector<std::uint64_t>(fields.size(), 0)) {
    fail(Status::output_failure, "cannot write {}: it does not read back as written; is the disk or the quota full?",
         path.string());
  }
}

}  // namespace

Words names_of(const NamedFields& fields) {
  Words names;
  for (const auto& field : fields) names.push_back(field.name);
  return names;
}

Grid shown_grid(const Problem& problem) {
  return MapFrame::of(problem.specification().domain.frame).on_map(problem.grid());
}

std::pair<hdf5::Shape, hdf5::Shape> hyperslab(const Box& box, int dimension) {
  hdf5::Shape start, count;
  for (int axis = std::max(dimension, 1) - 1; axis >= 0; --axis) {
    start.push_back(box.low[axis]);
    count.push_back(box.extent(axis));
  }
  return {start, count};
}

void write_grid_file(const Partition& partition, const std::filesystem::path& path, const NamedFields& fields,
                     const std::function<void(hdf5::File&)>& describe, Sync when) {
  const Team& team = partition.team();
  const Grid& grid = partition.grid();
  const auto partial = partial_path(path);
  try {
    std::vector<std::int64_t> addresses(fields.size());
    team.on_first([&] {
      hdf5::File file = hdf5::File::create(partial);
      file.set_attribute("format_version", format_version);
      for (const auto& field : fields)
        file.reserve(field.name, hyperslab(grid.all(), grid.dimension).second, field.type);
      describe(file);
      for (std::size_t k = 0; k < fields.size(); ++k) {
        addresses[k] = file.address(fields[k].name);
        if (team.size() == 1) file.write(fields[k].name, fields[k].values.data());
      }
      file.close();
    });
    std::optional<Descriptor> watch;  // open throughout, so that it hears of this node's delayed write errors
    team.together([&] { watch.emplace(partial, O_WRONLY); });
    if (team.size() > 1) {
      team.together([&] {
        if (team.rank() == 0) watch->allocate();
        watch->check_room();
      });
      team.reduce(addresses, MPI_MAX);
      write_blocks(partition, partial, fields, addresses);
    }
    team.together([&] { watch->close(when); });
    if (when == Sync::now || team.size() > 1) require_stored(partition, partial, fields);
    team.on_first([&] { std::filesystem::rename(partial, path); });
  } catch (const Error&) {
    std::error_code ignored;
    if (team.rank() == 0) std::filesystem::remove(partial, ignored);
    throw;
  }
}

std::vector<double> hidden_cells(const Habitat& habitat) {
  std::vector<double> marks;
  for (const double weight : habitat.weights()) marks.push_back(weight > 0 ? 0 : vtk_hidden_cell);
  return marks;
}

void write_hdf5_frame(const Problem& problem, const std::filesystem::path& path, NamedFields fields, double time,
                      Sync when) {
  const Habitat& habitat = problem.habitat();
  const Grid grid = shown_grid(problem);
  const std::vector<double> hidden = hidden_cells(habitat);
  if (habitat.is_shaped())
    fields.insert(fields.end(), {{"habitat", habitat.weights()}, {"vtkGhostType", hidden, hdf5::Type::uint8}});
  const auto describe = [&](hdf5::File& file) {
    file.store("time", {&time, 1}, true);
    for (int axis = 0; axis < grid.dimension; ++axis) {
      const std::string name(1, "xyz"[axis]);
      std::vector<double> centres(grid.cells[axis]);
      for (Index i = 0; i < grid.cells[axis]; ++i) centres[i] = grid.coordinate(axis, i, 0.5);
      file.store(name, centres);
      file.set_attribute("d" + name, grid.spacing(axis));
      for (const auto& field : fields) file.attach_scale(field.name, grid.dimension - 1 - axis, name);
    }
  };
  write_grid_file(habitat.partition(), path, fields, describe, when);
}

}  // namespace ecotone
