#include "raster/gdal.hpp"

#ifdef ECOTONE_GDAL_LIBRARY

#include <cpl_string.h>
#include <dlfcn.h>

#include <array>

#include "raster/archive.hpp"
#include "text/fail.hpp"

namespace ecotone::gdal {
namespace {

/// GDAL would otherwise write beside a map that it reads, remember a packed file by its name alone, run Python that a
/// file holds, and look for schemas.
constexpr std::array options_turned_off{"CPL_VSIL_GZIP_WRITE_PROPERTIES", "CPL_VSIL_GZIP_SAVE_INFO",
                                        "GDAL_VRT_ENABLE_PYTHON", "GML_DOWNLOAD_WFS_SCHEMA", "GML_DOWNLOAD_SCHEMA"};

thread_local int depth = 0;

}  // namespace

void* symbol(const char* name) {
  static void* const library = dlopen(ECOTONE_GDAL_LIBRARY, RTLD_LAZY | RTLD_LOCAL);
  void* address = library != nullptr ? dlsym(library, name) : nullptr;
  if (address == nullptr)
    refuse("this map needs GDAL, and {} cannot be loaded; install it, or use CSV or HDF5", ECOTONE_GDAL_LIBRARY);
  return address;
}

Silence::Silence() {
  ECOTONE_GDAL(CPLPushErrorHandler)(ECOTONE_GDAL(CPLQuietErrorHandler));
  if (depth == 0) {
    stay_offline();
    forget_remote_requests();
    for (const char* option : options_turned_off) ECOTONE_GDAL(CPLSetThreadLocalConfigOption)(option, "NO");
  }
  ++depth;
}

Silence::~Silence() {
  if (--depth == 0) {
    for (const char* option : options_turned_off) ECOTONE_GDAL(CPLSetThreadLocalConfigOption)(option, nullptr);
  }
  ECOTONE_GDAL(CPLPopErrorHandler)();
}

std::string last_error() { return ECOTONE_GDAL(CPLGetLastErrorMsg)(); }

bool has_failed() { return ECOTONE_GDAL(CPLGetLastErrorType)() >= CE_Failure; }

std::vector<std::string> take_list(char** list) {
  std::vector<std::string> words;
  for (char** word = list; word != nullptr && *word != nullptr; ++word) words.emplace_back(*word);
  ECOTONE_GDAL(CSLDestroy)(list);
  return words;
}

Dataset try_open(const std::string& address, Content content, const std::string& file) {
  const Silence silence;
  const unsigned flags = GDAL_OF_VERBOSE_ERROR | (content == Content::raster ? GDAL_OF_RASTER : GDAL_OF_VECTOR);
  GDALDatasetH handle = ECOTONE_GDAL(GDALOpenEx)(address.c_str(), flags, nullptr, nullptr, nullptr);
  const auto close = [](GDALDatasetH opened) {
    const Silence quiet;
    ECOTONE_GDAL(GDALClose)(opened);
  };
  Dataset dataset = handle != nullptr ? Dataset(handle, close) : nullptr;
  refuse_if_remote(file);
  return dataset;
}

Dataset open(const std::filesystem::path& path, Content content) {
  const Silence silence;
  std::string member;
  Dataset dataset = try_open(locate(path, member).address, content, path.string());
  if (!dataset) refuse("{}: GDAL cannot read this ({})", path.string(), last_error());
  return dataset;
}

std::string wkt(OGRSpatialReferenceH reference) {
  if (reference == nullptr || ECOTONE_GDAL(OSRIsLocal)(reference) != 0) return {};
  const char* name = ECOTONE_GDAL(OSRGetName)(reference);
  if (name != nullptr && fold(name).starts_with("undefined")) return {};  // how a GeoPackage says that it has none
  const std::array<const char*, 2> options{"FORMAT=WKT2", nullptr};
  char* text = nullptr;
  ECOTONE_GDAL(OSRExportToWktEx)(reference, &text, options.data());
  const std::unique_ptr<char, void (*)(void*)> owner(text, ECOTONE_GDAL(VSIFree));
  return text != nullptr ? text : "";
}

}  // namespace ecotone::gdal

#endif
