#include "output/map_file.hpp"

#include <cmath>

#include "text/fail.hpp"

namespace ecotone {
namespace {

/// File systems allow 255, which leaves room for a frame's number, the endings and those of a partial file.
constexpr std::size_t most_stem_bytes = 200;

bool is_ascii(unsigned char byte) { return byte < 0x80U; }
bool continues_character(unsigned char byte) { return (byte & 0xC0U) == 0x80U; }
bool is_capital(char letter) { return letter >= 'A' && letter <= 'Z'; }

std::string in_lower_case(std::string text) {
  for (char& letter : text) letter = is_capital(letter) ? static_cast<char>(letter - 'A' + 'a') : letter;
  return text;
}

void write_if_free(ResultDirectory& directory, const std::string& file, std::string_view bytes, Sync when) {
  if (!directory.is_free(file)) {
    fail(Status::output_failure, "{} exists and this command did not write it; move it, or choose another --output",
         (directory.path() / file).string());
  }
  directory.write(file, bytes, when);
}

}  // namespace

std::string file_stem(const std::string& name) {
  std::string stem;
  for (const char letter : name) {
    if (stem.size() >= most_stem_bytes && !continues_character(letter)) break;
    const bool is_plain =
        !is_ascii(letter) || is_capital(letter) || (letter >= 'a' && letter <= 'z') || (letter >= '0' && letter <= '9');
    const bool may_join = (letter == '.' || letter == '-') && !stem.empty() && stem.back() != '.';
    if (is_plain || may_join) {
      stem += letter;
    } else if (!stem.ends_with('_')) {
      stem += '_';
    }
  }
  if (stem.ends_with('.')) stem.back() = '_';
  return stem;
}

Words file_stems(const Words& names, const Words& taken) {
  std::set<std::string> used(taken.begin(), taken.end());
  Words stems;
  for (const auto& name : names) {
    std::string stem = file_stem(name);
    for (int copy = 2; !used.insert(in_lower_case(stem)).second; ++copy)
      stem = fmt::format("{}_{}", file_stem(name), copy);
    stems.push_back(std::move(stem));
  }
  return stems;
}

std::vector<double> within_habitat(const Habitat& habitat, std::span<const double> values) {
  std::vector<double> shown(values.size(), std::nan(""));
  for (const Span& span : habitat.spans())
    std::copy_n(values.begin() + span.owned, span.length, shown.begin() + span.owned);
  return shown;
}

void write_map(ResultDirectory& directory, const std::string& file, const Partition& partition, const MapFrame& frame,
               const Band& band, std::span<const double> values, Sync when) {
  const Team& team = partition.team();
  std::optional<GeoTiffEncoder> encoder;
  team.on_first([&] { encoder.emplace(partition.grid(), frame, band); });
  for (Index top = partition.grid().cells[1]; top > 0; top -= GeoTiffEncoder::tile_side) {
    const Box rows{{0, std::max<Index>(top - GeoTiffEncoder::tile_side, 0), 0},
                   {encoder ? partition.grid().cells[0] : 0, top, 1}};
    const std::vector<double> fetched = fetch(partition, values.data(), rows);
    team.together([&] {
      if (encoder) encoder->add(rows, fetched);
    });
  }
  GeoTiffEncoder::Bytes bytes;
  team.together([&] {
    if (encoder) bytes = encoder->finish();
  });
  if (team.any(!bytes.sidecar.empty())) write_if_free(directory, file + map_sidecar_ending, bytes.sidecar, Sync::now);
  write_if_free(directory, file, bytes.image, when);
}

}  // namespace ecotone
