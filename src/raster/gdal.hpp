#pragma once

// Empty in a build without GDAL.
#ifdef ECOTONE_GDAL_LIBRARY

#include <gdal.h>
#include <ogr_api.h>
#include <ogr_srs_api.h>

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

/// A function of GDAL's C interface. GDAL brings a hundred libraries with it, so it is loaded at first use and not at
/// every start.
#define ECOTONE_GDAL(function)                                                                                       \
  ([] {                                                                                                              \
    static const auto loaded_function = reinterpret_cast<decltype(&(function))>(::ecotone::gdal::symbol(#function)); \
    return loaded_function;                                                                                          \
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
bool has_failed();

/// Takes from GDAL its drivers and file systems that reach the network. `Silence` calls it.
void stay_offline();
/// Refuses a file if reading it has asked for something remote, within the outermost `Silence`.
void refuse_if_remote(const std::string& file);
void forget_remote_requests();

/// The words of a list that GDAL has allocated, which is freed.
std::vector<std::string> take_list(char** list);

enum class Content { raster, vector };
using Dataset = std::shared_ptr<void>;

/// Opens a local file, which may be packed as .gz or .zip, or refuses it with GDAL's reason.
Dataset open(const std::filesystem::path& path, Content content);
/// Opens what GDAL knows by this address, or gives null. `file` is the name for messages.
Dataset try_open(const std::string& address, Content content, const std::string& file);

/// A coordinate system as WKT. Empty for none, and for one that is not tied to the Earth.
std::string wkt(OGRSpatialReferenceH reference);

}  // namespace ecotone::gdal

#endif
