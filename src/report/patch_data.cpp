#include "report/patch_data.hpp"

#include "hdf5/file.hpp"
#include "output/csv.hpp"
#include "output/grid_file.hpp"
#include "output/patch_table.hpp"
#include "report/stored_data.hpp"

namespace ecotone {
namespace {

namespace fs = std::filesystem;

/// Every browser draws a picture this wide and high.
constexpr Index most_cells_across = 4096;
/// With more values than this, some 15 MB of page, the derivatives are left to patches.csv.
constexpr std::size_t most_values = 1'200'000;

std::optional<NumberMap> numbers_in_frame(const fs::path& path) {
  if (!fs::exists(path)) return {};
  const auto file = hdf5::File::open(path);
  if (!file.has(patch_number_field) || file.shape(patch_number_field).size() != 2) return {};
  const std::vector<double> values = file.read_all(patch_number_field);
  NumberMap map{{.dimension = 2}, {values.begin(), values.end()}};
  for (int axis = 0; axis < 2; ++axis) {
    const std::string name(1, "xy"[axis]);
    const std::vector<double> centres = file.read_all(name);
    const double spacing = file.attribute("/", "d" + name).value_or(1);
    map.grid.cells[axis] = file.shape(patch_number_field)[1 - axis];
    map.grid.origin[axis] = centres.at(0) - spacing / 2;
    map.grid.size[axis] = spacing * static_cast<double>(map.grid.cells[axis]);
  }
  return map;
}

}  // namespace

Json patch_map_data(const fs::path& directory) {
  std::optional<NumberMap> map = numbers_in_frame(directory / "analysis/000000.h5");
  if (!map && can_write_geotiff() && fs::exists(directory / "patches.tif"))
    map = read_number_map(directory / "patches.tif");
  if (!map) return {};
  const Grid& grid = map->grid;
  const Index stride = (std::max(grid.cells[0], grid.cells[1]) + most_cells_across - 1) / most_cells_across;
  const Box shown{{}, {(grid.cells[0] + stride - 1) / stride, (grid.cells[1] + stride - 1) / stride, 1}};
  std::vector<std::array<std::uint32_t, 2>> runs;
  shown.for_each([&](const Cell& cell) {
    const std::uint32_t number = map->values[grid.all().offset({cell[0] * stride, cell[1] * stride, 0})];
    if (runs.empty() || runs.back()[0] != number) runs.push_back({number, 0});
    ++runs.back()[1];
  });
  std::string bytes;
  for (const auto& run : runs) {
    for (const std::uint32_t word : run) {
      for (const unsigned shift : {0U, 8U, 16U, 24U}) bytes += static_cast<char>((word >> shift) & 0xFFU);
    }
  }
  const auto step = static_cast<double>(stride);
  return {{"cells", {shown.high[0], shown.high[1]}},
          {"origin", {grid.origin[0], grid.origin[1]}},
          {"spacing", {step * grid.spacing(0), step * grid.spacing(1)}},
          {"stride", stride},
          {"runs", base64(bytes)}};
}

Json patch_table_data(std::string_view text, const std::string& source) {
  std::vector<Words> rows = parse_csv(text);
  if (rows.size() < 3 || std::ranges::count(rows[0], "verdict_code") == 0) return {};
  if (rows.size() * rows[0].size() > most_values) {
    const auto derivatives =
        std::ranges::find_if(rows[0], [](const auto& name) { return name.starts_with("d_sigma_"); });
    const std::size_t width = derivatives - rows[0].begin();
    for (Words& row : rows) row.resize(width);
  }
  return column_data(rows, source);
}

Json verdict_legend() {
  Json legend;
  for (const auto& [name, colour] : verdict_categories()) legend.push_back({{"name", name}, {"colour", colour}});
  return legend;
}

}  // namespace ecotone
