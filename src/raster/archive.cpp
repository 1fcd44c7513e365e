#include "raster/archive.hpp"

#include <unistd.h>

#include <cstring>
#include <fstream>

#include "raster/gdal.hpp"
#include "text/decode.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view gzip_prefix = "/vsigzip/";

/// Returns whether to go on.
using BlockVisitor = std::function<bool(std::string_view)>;

#ifdef ECOTONE_GDAL_LIBRARY

Words members_of(const std::string& archive) {
  const gdal::Silence silence;
  return gdal::take_list(ECOTONE_GDAL(VSIReadDirRecursive)(archive.c_str()));
}

bool exists_packed(const std::string& address) {
  const gdal::Silence silence;
  VSIStatBufL status;
  return ECOTONE_GDAL(VSIStatExL)(address.c_str(), &status, VSI_STAT_EXISTS_FLAG) == 0;
}

void unpack(const Location& location, const BlockVisitor& visit) {
  constexpr std::size_t block_bytes = 1U << 16U;
  const gdal::Silence silence;
  ECOTONE_GDAL(CPLErrorReset)();
  const std::unique_ptr<VSILFILE, int (*)(VSILFILE*)> file(ECOTONE_GDAL(VSIFOpenL)(location.address.c_str(), "rb"),
                                                           ECOTONE_GDAL(VSIFCloseL));
  std::string block(block_bytes, '\0');
  for (std::size_t size = block_bytes; size == block_bytes;) {
    size = file ? ECOTONE_GDAL(VSIFReadL)(block.data(), 1, block_bytes, file.get()) : 0;
    if (!file || gdal::has_failed())
      refuse("{} cannot be unpacked; it is damaged or cut short ({})", location.name, gdal::last_error());
    if (!visit({block.data(), size})) return;
  }
}

#else

[[noreturn]] void refuse_packed() { refuse("this build has no GDAL, which unpacks maps; unpack the file first"); }
Words members_of(const std::string&) { refuse_packed(); }
bool exists_packed(const std::string&) { refuse_packed(); }
void unpack(const Location&, const BlockVisitor&) { refuse_packed(); }

#endif

/// The members that are maps, as opposed to their sidecars, legends and previews.
Words maps_among(const Words& members) {
  static const std::array<Words, 2> endings{
      split("tif tiff asc img vrt nc nc4 h5 hdf5 he5 bil bsq flt grd rst sdat jp2 gpkg shp geojson kml gml fgb tab mif",
            ' '),
      split("csv tsv json dat txt", ' ')};
  Words maps;
  for (const Words& likely : endings) {
    for (const fs::path member : members) {
      const std::string name = member.filename().string();
      if (name == "hdr.adf" || (!name.starts_with('.') && std::ranges::count(likely, ending_of(member)) > 0))
        maps.push_back(member.string());
      if (name.empty() && ending_of(member.parent_path()) == "gdb") maps.push_back(member.parent_path().string());
    }
    if (!maps.empty()) break;
  }
  std::ranges::sort(maps);
  return maps;
}

Location locate_member(const fs::path& path, const std::string& archive, std::string& member) {
  const Words members = members_of(archive), maps = maps_among(members);
  if (members.empty()) refuse("{}: the archive is empty, damaged or cut short", path.string());
  const auto located = [&](const std::string& name) { return Location{archive + "/" + name, name, true}; };
  Words named;
  for (const std::string& name : members) {
    if (!member.empty() && (name == member || fs::path(name).filename() == member)) named.push_back(name);
  }
  if (named.size() == 1) {
    member.clear();
    return located(named[0]);
  }
  if (maps.size() == 1) return located(maps[0]);
  if (maps.empty())
    refuse("{}: the archive holds no map of a known ending; name one of {} as 'dataset'", path.string(),
           excerpt(join(members)));
  const fs::path folder = fs::path(maps[0]).parent_path();
  const auto is_layer = [&](const fs::path& name) { return ending_of(name) == "shp" && name.parent_path() == folder; };
  if (std::ranges::all_of(maps, is_layer))
    return {folder.empty() ? archive : archive + "/" + folder.string(), maps[0], true};
  refuse("{}: the archive holds several maps, so name one as 'dataset': {}", path.string(), join(maps));
}

}  // namespace

Location locate(const fs::path& path, std::string& member) {
  std::error_code error;
  for (fs::path outer = path; outer.has_relative_path() && !fs::exists(outer, error);) {
    outer = outer.parent_path();
    if (fs::is_regular_file(outer, error)) return locate(outer, member = path.lexically_relative(outer).string());
  }
  const std::string address = fs::absolute(path).string(), ending = ending_of(path);
  Location plain{address, (ending == "gz" ? path.stem() : path.filename()).string()};
  if (ending == "zip") return locate_member(path, "/vsizip/{" + address + "}", member);
  if (ending == "tgz" || ending_of(plain.name) == "tar") return locate_member(path, "/vsitar/" + address, member);
  if (read_start(plain, 2) == "\x1F\x8B") return {std::string(gzip_prefix) + address, plain.name, true};
  if (std::ranges::count(Words{"7z", "rar", "bz2", "xz", "zst"}, ending) > 0)
    refuse("{}: of packed files only .gz, .zip and .tar are read; unpack it first", path.string());
  return plain;
}

std::string read_start(const Location& location, std::size_t most) {
  std::string bytes;
  if (location.is_packed) {
    unpack(location, [&](std::string_view block) { return bytes.append(block).size() < most; });
    bytes.resize(std::min(bytes.size(), most));
    return bytes;
  }
  std::ifstream file(location.address, std::ios::binary);
  bytes.resize(most);
  bytes.resize(file.read(bytes.data(), std::ssize(bytes)).gcount());
  return bytes;
}

std::string read_whole(const Location& location, const fs::path& path, std::size_t limit) {
  if (!location.is_packed) return read_file(path, limit);
  std::string bytes = read_start(location, limit + 1);
  if (bytes.size() > limit)
    refuse("{}: unpacked, it is larger than the limit of {}", path.string(), format_bytes(static_cast<double>(limit)));
  return bytes;
}

std::optional<Location> beside(const Location& location, const std::string& ending) {
  const bool is_gzip = location.address.starts_with(gzip_prefix), is_packed = location.is_packed && !is_gzip;
  fs::path path = location.address.substr(is_gzip ? gzip_prefix.size() : 0);
  if (ending_of(path) == "gz") path.replace_extension();
  std::string upper = ending;
  std::ranges::transform(ending, upper.begin(), [](unsigned char letter) { return std::toupper(letter); });
  for (const std::string& spelling : {ending, upper}) {
    const fs::path other = fs::path(path).replace_extension(spelling);
    std::error_code error;
    if (is_packed ? exists_packed(other.string()) : fs::is_regular_file(other, error))
      return Location{other.string(), other.filename().string(), is_packed};
  }
  return {};
}

std::shared_ptr<const fs::path> as_real_file(const Location& location) {
  if (!location.is_packed) return std::make_shared<fs::path>(location.address);
  std::error_code error;
  const std::string ending = "." + ending_of(location.name);
  std::string name = (fs::temp_directory_path(error) / "ecotone-XXXXXX").string() + ending;
  const int descriptor = mkstemps(name.data(), static_cast<int>(ending.size()));
  const auto require = [&](bool is_well) {
    if (!is_well) refuse("{} cannot be unpacked to {}: {}", location.name, name, std::strerror(errno));
  };
  require(descriptor >= 0);
  close(descriptor);
  const auto remove = [](const fs::path* copy) {
    unlink(copy->c_str());
    delete copy;
  };
  std::shared_ptr<const fs::path> copy(new fs::path(name), remove);
  std::ofstream file(name, std::ios::binary);
  unpack(location, [&](std::string_view block) { return file.write(block.data(), std::ssize(block)).good(); });
  require(file.flush().good());
  return copy;
}

}  // namespace ecotone
