#pragma once

#include <filesystem>
#include <string>

namespace ecotone {

/// UTF-8 with LF line ends, from UTF-8, UTF-16 or UTF-32 with or without a byte-order mark.
/// A line that is not valid UTF-8 is read as Windows-1252, which contains Latin-1.
std::string decode_text(std::string bytes, const std::string& name);

/// The bytes of a file, which is refused past `limit`.
std::string read_file(const std::filesystem::path& path, std::size_t limit);

}  // namespace ecotone
