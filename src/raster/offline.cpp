// A map can name other maps, and those others again, so the network is closed off inside GDAL and not by looking at
// paths.
#include "raster/gdal.hpp"

#ifdef ECOTONE_GDAL_LIBRARY

#include <cpl_http.h>
#include <gdal_priv.h>

#include <algorithm>

#include "text/fail.hpp"
#include "text/words.hpp"

namespace ecotone::gdal {
namespace {

constexpr const char* guard_name = "EcotoneOffline";
constexpr const char* reason = "an experiment never opens a network connection";

thread_local std::string first_remote_request;

void turn_down(const std::string& address) {
  if (first_remote_request.empty()) first_remote_request = address;
  ECOTONE_GDAL(CPLError)(CE_Failure, CPLE_OpenFailed, "%s is remote, and %s", address.c_str(), reason);
}

/// Web services, databases, and readers that start other programs or follow links in XML by themselves.
bool is_remote_driver(GDALDriverH driver) {
  static const Words names = split(
      "adbc amigocloud carto cloudant couchdb csw daas dods eeda eedai elasticsearch georaster gmlas gnmdatabase "
      "gpsbabel hana http idb interlis1 interlis2 jpipkak mongodbv3 mssqlspatial mysql nas ngw oapif oci odbc ogcapi "
      "ogrogdi pgeo plmosaic plscenes postgisraster postgresql stacit stacta tiledb wcs wfs wms wmts",
      ' ');
  return std::ranges::count(names, fold(ECOTONE_GDAL(GDALGetDriverShortName)(driver))) > 0;
}

/// Libraries such as NetCDF's fetch a URL themselves. An error from the first driver keeps GDAL from asking the rest.
GDALDataset* refuse_urls(GDALOpenInfo* file) {
  const std::string_view name = file->pszFilename, own_scheme = "vrt://";
  const bool is_hdf5_path = name.starts_with("HDF5:");  // which ends in ://dataset
  if (!is_hdf5_path && name.find("://", name.starts_with(own_scheme) ? own_scheme.size() : 0) != std::string::npos)
    turn_down(file->pszFilename);
  return nullptr;
}

__attribute__((no_sanitize("vptr")))  // that check would need to link GDAL
GDALDriverH
make_guard() {
  GDALDriverH guard = ECOTONE_GDAL(GDALCreateDriver)();
  ECOTONE_GDAL(GDALSetDescription)(guard, guard_name);
  for (const char* kind : {GDAL_DCAP_RASTER, GDAL_DCAP_VECTOR, GDAL_DCAP_MULTIDIM_RASTER})
    ECOTONE_GDAL(GDALSetMetadataItem)(guard, kind, "YES", nullptr);
  static_cast<GDALDriver*>(guard)->pfnOpen = refuse_urls;
  return guard;
}

void keep_local_drivers() {
  static auto& withdrawn = *new std::vector<GDALDriverH>;  // the calling program may have opened files with them
  std::vector<GDALDriverH> kept;
  if (ECOTONE_GDAL(GDALGetDriverByName)(guard_name) == nullptr) kept.push_back(make_guard());
  while (ECOTONE_GDAL(GDALGetDriverCount)() > 0) {
    GDALDriverH driver = ECOTONE_GDAL(GDALGetDriver)(0);
    ECOTONE_GDAL(GDALDeregisterDriver)(driver);
    (is_remote_driver(driver) ? withdrawn : kept).push_back(driver);
  }
  for (GDALDriverH driver : kept) ECOTONE_GDAL(GDALRegisterDriver)(driver);
}

void keep_local_file_systems() {
  const Words local =
      split("/vsimem/ /vsizip/ /vsigzip/ /vsitar/ /vsi7z/ /vsirar/ /vsisubfile/ /vsisparse/ /vsistdout/", ' ');
  static auto& prefixes = *new Words(take_list(ECOTONE_GDAL(VSIGetFileSystemsPrefixes)()));  // GDAL keeps pointers
  prefixes.emplace_back("/vsicurl?");                                                        // which it does not list
  VSIFilesystemPluginCallbacksStruct* closed = ECOTONE_GDAL(VSIAllocFilesystemPluginCallbacksStruct)();
  closed->stat = [](void* prefix, const char* name, VSIStatBufL*, int) {
    turn_down(*static_cast<std::string*>(prefix) + name);
    return -1;
  };
  closed->open = [](void* prefix, const char* name, const char*) -> void* {
    turn_down(*static_cast<std::string*>(prefix) + name);
    return nullptr;
  };
  for (std::string& prefix : prefixes) {
    closed->pUserData = &prefix;
    if (std::ranges::count(local, prefix) == 0) ECOTONE_GDAL(VSIInstallPluginHandler)(prefix.c_str(), closed);
  }
  ECOTONE_GDAL(VSIFreeFilesystemPluginCallbacksStruct)(closed);
}

CPLHTTPResult* fetch_nothing(const char* url, CSLConstList options, GDALProgressFunc, void*, CPLHTTPFetchWriteFunc,
                             void*, void*) {
  auto* result = static_cast<CPLHTTPResult*>(ECOTONE_GDAL(CPLCalloc)(1, sizeof(CPLHTTPResult)));
  if (ECOTONE_GDAL(CSLFetchNameValue)(options, "CLOSE_PERSISTENT") != nullptr) return result;
  turn_down(url);
  result->nStatus = 1;
  result->pszErrBuf = ECOTONE_GDAL(CPLStrdup)(reason);
  return result;
}

}  // namespace

void stay_offline() {
  static int drivers = 0;
  if (drivers == 0) {
    ECOTONE_GDAL(GDALAllRegister)();
    keep_local_file_systems();
  } else if (drivers == ECOTONE_GDAL(GDALGetDriverCount)()) {
    return;  // unless the calling program has registered them all again
  }
  keep_local_drivers();
  ECOTONE_GDAL(CPLHTTPSetFetchCallback)(fetch_nothing, nullptr);
  ECOTONE_GDAL(OSRSetPROJEnableNetwork)(0);
  drivers = ECOTONE_GDAL(GDALGetDriverCount)();
}

void refuse_if_remote(const std::string& file) {
  if (first_remote_request.empty()) return;
  refuse("{} refers to {}, and {}; download what it needs first", file, excerpt(first_remote_request), reason);
}

void forget_remote_requests() { first_remote_request.clear(); }

}  // namespace ecotone::gdal

#endif
