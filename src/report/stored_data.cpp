#include "report/stored_data.hpp"

#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/transform_width.hpp>

#include "hdf5/file.hpp"
#include "output/csv.hpp"
#include "output/grid_file.hpp"
#include "text/decode.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

constexpr double most_samples = 3.5e6;  ///< 9 MB of page
/// In 1D each frame is a row of one picture. Otherwise, all the frames of a run with the default interval.
constexpr std::size_t most_frames_in_1d = 300, most_frames = 51;
/// About the pixels that a line or a map gets on a screen.
constexpr double most_samples_on_line = 2000, most_samples_across_map = 512;
/// Above the longest series that a run may write.
constexpr std::size_t max_table_bytes = 4'000'000'000;
/// In a longer table, reasons are cut short to keep the page small.
constexpr std::size_t most_rows_in_full = 2000;
constexpr std::uint16_t blank = 65535;

std::vector<std::filesystem::path> frame_files(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> files;
  for (int number = 0; std::filesystem::exists(folder / fmt::format("{:06}.h5", number)); ++number)
    files.push_back(folder / fmt::format("{:06}.h5", number));
  return files;
}

/// Evenly spread, the first and last among them.
template <class Item>
std::vector<Item> thinned(const std::vector<Item>& items, std::size_t most) {
  if (items.size() <= most) return items;
  std::vector<Item> kept;
  for (std::size_t k = 0; k < most; ++k) kept.push_back(items[k * (items.size() - 1) / (most - 1)]);
  return kept;
}

/// A patch's sensitivity per unit area is about inverse to its area, so a few cells would take all of the scale.
std::vector<double> without_extremes(std::vector<double> values) {
  constexpr double kept_share = 0.98;
  std::vector<double> sizes;
  for (const double value : values) {
    if (std::abs(value) > 0) sizes.push_back(std::abs(value));
  }
  if (sizes.empty()) return values;
  const auto limit = sizes.begin() + std::lround(kept_share * static_cast<double>(sizes.size() - 1));
  std::ranges::nth_element(sizes, limit);
  for (double& value : values) value = std::clamp(value, -*limit, *limit);
  return values;
}

}  // namespace

Json quantised(const std::vector<double>& values, const std::vector<double>& habitat) {
  const auto is_inside = [&](std::size_t i) { return (habitat.empty() || habitat[i] > 0) && std::isfinite(values[i]); };
  double low = HUGE_VAL, high = -HUGE_VAL;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (is_inside(i)) low = std::min(low, values[i]), high = std::max(high, values[i]);
  }
  std::string bytes;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const auto level =
        is_inside(i)
            ? static_cast<std::uint16_t>(high > low ? std::lround((values[i] - low) / (high - low) * (blank - 1)) : 0)
            : blank;
    bytes.append({static_cast<char>(level & 0xFFU), static_cast<char>(level >> 8U)});
  }
  return {{"min", low}, {"max", high}, {"levels", base64(bytes)}};
}

std::string base64(std::string_view bytes) {
  using Encoder =
      boost::archive::iterators::base64_from_binary<boost::archive::iterators::transform_width<const char*, 6, 8>>;
  return std::string(Encoder(bytes.data()), Encoder(bytes.data() + bytes.size())) +
         std::string((3 - bytes.size() % 3) % 3, '=');
}

Json field_data(const std::filesystem::path& folder, const Words& names) {
  auto files = frame_files(folder);
  if (files.empty()) return {};
  const auto first = hdf5::File::open(files[0]);
  Words fields = names.empty() ? first.datasets() : names;
  std::erase_if(fields, [&](const std::string& name) {
    return (names.empty() && name == patch_number_field) || name == "x" || name == "y" || name == "z" ||
           name == "time" || name == "habitat" || name == "vtkGhostType";
  });
  if (fields.empty()) return {};
  const auto is_sensitivity = [&](const std::string& name) {
    return names.empty() && name.starts_with("sensitivity of ");
  };
  const hdf5::Shape shape = first.shape(fields.at(0));
  const std::size_t dimension = shape.size();
  Json data{{"dimension", dimension}, {"names", fields}, {"stored_frames", files.size()}};
  Words sensitivities;
  std::ranges::copy_if(fields, std::back_inserter(sensitivities), is_sensitivity);
  data["sensitivities"] = sensitivities;
  files = thinned(files, dimension == 1 ? most_frames_in_1d : most_frames);

  const double room = most_samples / static_cast<double>(files.size() * fields.size());
  const auto side = static_cast<std::int64_t>(dimension == 1 ? std::min(room, most_samples_on_line)
                                                             : std::min(std::sqrt(room), most_samples_across_map));
  hdf5::Shape start(dimension), count(dimension, 1), stride(dimension, 1);
  for (std::size_t k = 0; k < dimension; ++k) {
    const std::string axis(1, "xyz"[dimension - 1 - k]);
    const std::vector<double> centres = first.read_all(axis);
    stride[k] = axis == "z" ? 1 : (shape[k] + side - 1) / side;
    start[k] = axis == "z" ? shape[k] / 2 : (stride[k] - 1) / 2;
    if (axis != "z") count[k] = (shape[k] - start[k] + stride[k] - 1) / stride[k];
    for (std::int64_t i = 0; i < count[k]; ++i) data[axis].push_back(centres[start[k] + i * stride[k]]);
  }
  const auto read = [&](const hdf5::File& file, const std::string& name) {
    std::vector<double> values(data["x"].size() * (dimension > 1 ? data["y"].size() : 1));
    file.read(name, start, count, values.data(), stride);
    return is_sensitivity(name) && dimension > 1 ? without_extremes(std::move(values)) : values;
  };
  data["stride"] = *std::max_element(stride.begin(), stride.end());
  const std::vector<double> habitat = first.has("habitat") ? read(first, "habitat") : std::vector<double>();
  for (const auto& path : files) {
    const auto file = hdf5::File::open(path);
    Json frame{{"time", file.read_all("time").at(0)}};
    for (const auto& name : fields) frame["fields"].push_back(quantised(read(file, name), habitat));
    data["frames"].push_back(std::move(frame));
  }
  return data;
}

Json column_data(const std::vector<Words>& rows, const std::string& source, bool cuts_text) {
  const Words& header = rows.at(0);
  Json columns(header.size(), Json::array());
  for (const Words& row : std::span(rows).subspan(1)) {
    if (row.size() != header.size())
      refuse("{}: a row has {} values and the header has {}", source, row.size(), header.size());
    for (std::size_t k = 0; k < row.size(); ++k) {
      const auto number = parse_number(row[k]);
      columns[k].push_back(number ? Json(parse_number(fmt::format("{:.8g}", *number)).value_or(*number))
                                  : (row[k].empty() ? Json() : Json(cuts_text ? excerpt(row[k]) : row[k])));
    }
  }
  return {{"names", header}, {"columns", std::move(columns)}};
}

Json table_data(const std::filesystem::path& path, std::size_t most_values) {
  if (!std::filesystem::exists(path)) return {};
  std::vector<Words> rows = parse_csv(decode_text(read_file(path, max_table_bytes), path.string()));
  if (rows.empty()) return {};
  const Words header = rows[0];
  rows.erase(rows.begin());
  std::vector<Words> kept = thinned(rows, std::max<std::size_t>(most_values / header.size(), 2));
  kept.insert(kept.begin(), header);
  Json data = column_data(kept, path.string(), rows.size() > most_rows_in_full);
  data["stored_rows"] = rows.size();
  return data;
}

}  // namespace ecotone
