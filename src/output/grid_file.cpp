#include "output/grid_file.hpp"

#include <fcntl.h>

#include "output/files.hpp"

namespace ecotone {

std::pair<hdf5::Shape, hdf5::Shape> hyperslab(const Box& box, int dimension) {
  hdf5::Shape start, count;
  for (int axis = std::max(dimension, 1) - 1; axis >= 0; --axis) {
    start.push_back(box.low[axis]);
    count.push_back(box.extent(axis));
  }
  return {start, count};
}

void write_grid_file(const Partition& partition, const std::filesystem::path& path, const NamedFields& fields,
                     const std::function<void(hdf5::File&)>& describe, bool durable) {
  const Team& team = partition.team();
  const Grid& grid = partition.grid();
  const auto partial = partial_path(path);
  const auto slab = hyperslab(partition.owned(), grid.dimension);
  try {
    team.on_first([&] {
      hdf5::File file = hdf5::File::create(partial);
      file.set_attribute("format_version", format_version);
      for (const auto& field : fields)
        file.reserve(field.name, hyperslab(grid.all(), grid.dimension).second, field.type);
      describe(file);
      file.close();
      Descriptor(partial, O_WRONLY).allocate();
    });
    team.together([&] { Descriptor(partial, O_WRONLY).check_room(); });
    std::optional<hdf5::File> file;
    team.together([&] { file.emplace(hdf5::File::join(partial, team.comm())); });
    for (const auto& field : fields)
      team.together([&] { file->write(field.name, slab.first, slab.second, field.values.data()); });
    team.together([&] {
      file->close();
      if (durable) Descriptor(partial, O_WRONLY).sync();
    });
  } catch (const Error&) {
    std::error_code ignored;
    if (team.rank() == 0) std::filesystem::remove(partial, ignored);
    throw;
  }
  team.on_first([&] { std::filesystem::rename(partial, path); });
}

std::vector<double> hidden_cells(const Habitat& habitat) {
  std::vector<double> marks;
  for (const double weight : habitat.weights()) marks.push_back(weight > 0 ? 0 : 32);
  return marks;
}

void write_hdf5_frame(const Habitat& habitat, const std::filesystem::path& path, NamedFields fields, double time) {
  const Grid& grid = habitat.partition().grid();
  const std::vector<double> hidden = hidden_cells(habitat);
  if (habitat.is_shaped())
    fields.insert(fields.end(), {{"habitat", habitat.weights()}, {"vtkGhostType", hidden, hdf5::Type::uint8}});
  write_grid_file(habitat.partition(), path, fields, [&](hdf5::File& file) {
    file.store("time", {&time, 1}, true);
    for (int axis = 0; axis < grid.dimension; ++axis) {
      const std::string name(1, "xyz"[axis]);
      std::vector<double> centres(grid.cells[axis]);
      for (Index i = 0; i < grid.cells[axis]; ++i) centres[i] = grid.coordinate(axis, i, 0.5);
      file.store(name, centres);
      file.set_attribute("d" + name, grid.spacing(axis));
      for (const auto& field : fields) file.attach_scale(field.name, grid.dimension - 1 - axis, name);
    }
  });
}

}  // namespace ecotone
