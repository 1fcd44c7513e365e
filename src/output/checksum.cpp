#include "output/checksum.hpp"

#include <bit>
#include <cstring>
#include <fstream>

#include "text/fail.hpp"

namespace ecotone {

std::string checksum(std::string_view bytes) {
  std::uint64_t hash = 0xCBF29CE484222325U;
  for (const unsigned char byte : bytes) hash = (hash ^ byte) * 0x100000001B3U;
  return fmt::format("{:016x}", hash);
}

std::string file_checksum(const std::filesystem::path& path) {
  constexpr std::size_t block_bytes = 1U << 20U;
  std::ifstream file(path, std::ios::binary);
  std::string sum, block(block_bytes, '\0');
  if (std::filesystem::is_directory(path)) return sum;  // some GIS formats are folders
  while (file.read(block.data(), std::ssize(block)) || file.gcount() > 0)
    sum = checksum(sum.append(checksum({block.data(), static_cast<std::size_t>(file.gcount())})));
  if (file.bad() || (!file.is_open() && errno != ENOENT))  // GDAL also takes names that are not files
    refuse("{}: cannot read the file: {}", path.string(), std::strerror(errno));
  return sum;
}

std::uint64_t box_checksum(std::span<const double> values, const Box& box, const Box& all, std::uint64_t first_place) {
  std::uint64_t sum = 0;
  box.for_each_row([&](const Cell& row) {
    const double* first = &values[box.offset(row)];
    const std::uint64_t place = first_place + all.offset(row);
    for (Index i = 0; i < box.extent(0); ++i) {  // the SplitMix64 finaliser
      std::uint64_t bits = std::bit_cast<std::uint64_t>(first[i]) + (place + i) * 0x9E3779B97F4A7C15U;
      bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9U;
      bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBU;
      sum += bits ^ (bits >> 31U);
    }
  });
  return sum;
}

}  // namespace ecotone
