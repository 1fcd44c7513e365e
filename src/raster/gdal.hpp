#pragma once

// Empty in a build without GDAL.
#ifdef ECOTONE_GDAL_LIBRARY

#include <gdal.h>
#include <ogr_api.h>
#include <ogr_srs_api.h>

#include <filesystem>
#include <memory>
#include <string>

/// A function of GDAL's C interface. GDAL brings a hundred libraries with it, so it is loaded at first use and not at
/// every start.
#define ECOTONE_GDAL(function)                                                                               \
  ([] {                                                                                                      \
    static const auto address = reinterpret_cast<decltype(&(function))>(::ecotone::gdal::symbol(#function)); \
    return address;                                                                                          \
  }())

namespace ecotone::gdal {

void* symbol(const char* name);

/// Keeps GDAL from printing and from reaching the network, for as long as it lives. Hold one around every use.
class Silence {
 public:
  Silence();
  Silence(const Silence&) = delete;
  Silence& operator=(const Silence&) = delete;
  ~Silence();
};

std::string last_error();

enum class Content { raster, vector };
using Dataset = std::shared_ptr<void>;

/// Opens a local file, which may be packed as .gz or .zip, or refuses it with GDAL's reason.
Dataset open(const std::filesystem::path& path, Content content);

/// A coordinate system as WKT. Empty for none, and for one that is not tied to the Earth.
std::string wkt(OGRSpatialReferenceH reference);

}  // namespace ecotone::gdal

#endif
