#pragma once

#include <filesystem>
#include <span>
#include <string>

#include "raster/box.hpp"

// Checkpoints store these sums, so none of them may ever change.
namespace ecotone {

/// A 64-bit FNV-1a hash in hexadecimal.
std::string checksum(std::string_view bytes);
std::string file_checksum(const std::filesystem::path& path);

/// A sum of hashes of each value with its place in `all`, counted from `first_place`. The sums of any boxes that tile
/// `all` add up to the same.
std::uint64_t box_checksum(std::span<const double> values, const Box& box, const Box& all, std::uint64_t first_place);

}  // namespace ecotone
