#pragma once

#include "raster/readers.hpp"

namespace ecotone {

/// Finds the map in a .gz, .zip or .tar file; any other file is its own location. `member` chooses within an archive,
/// and is cleared if it did.
Location locate(const std::filesystem::path& path, std::string& member);

/// The unpacked bytes, up to `most` of them.
std::string read_start(const Location& location, std::size_t most);
/// All of them, which are refused past `limit`.
std::string read_whole(const Location& location, const std::filesystem::path& path, std::size_t limit);

/// The file beside a map that has this ending in place of its own, in lower or upper case.
std::optional<Location> beside(const Location& location, const std::string& ending);

/// For libraries that read only real files: the path itself, or that of an unpacked copy that lasts as long as it.
std::shared_ptr<const std::filesystem::path> as_real_file(const Location& location);

/// The ending of a name, in lower case and without its dot.
inline std::string ending_of(const std::filesystem::path& name) { return fold(name.extension().string()); }

}  // namespace ecotone
