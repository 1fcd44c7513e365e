#include "raster/gdal.hpp"

#ifdef ECOTONE_GDAL_LIBRARY

#include <dlfcn.h>

#include <array>

#include "text/fail.hpp"

namespace ecotone::gdal {

void* symbol(const char* name) {
  static void* const library = dlopen(ECOTONE_GDAL_LIBRARY, RTLD_LAZY | RTLD_LOCAL);
  void* address = library != nullptr ? dlsym(library, name) : nullptr;
  if (address == nullptr)
    refuse("this map needs GDAL, and {} cannot be loaded; install it, or use CSV or HDF5", ECOTONE_GDAL_LIBRARY);
  return address;
}

Silence::Silence() {
  ECOTONE_GDAL(CPLPushErrorHandler)(ECOTONE_GDAL(CPLQuietErrorHandler));
  if (ECOTONE_GDAL(GDALGetDriverCount)() == 0) ECOTONE_GDAL(GDALAllRegister)();
}

Silence::~Silence() { ECOTONE_GDAL(CPLPopErrorHandler)(); }

std::string last_error() { return ECOTONE_GDAL(CPLGetLastErrorMsg)(); }

Dataset open(const std::filesystem::path& path, Content content) {
  const Silence silence;
  const unsigned flags = GDAL_OF_VERBOSE_ERROR | (content == Content::raster ? GDAL_OF_RASTER : GDAL_OF_VECTOR);
  GDALDatasetH dataset =
      ECOTONE_GDAL(GDALOpenEx)(std::filesystem::absolute(path).c_str(), flags, nullptr, nullptr, nullptr);
  if (dataset == nullptr) refuse("{}: GDAL cannot read this ({})", path.string(), last_error());
  return {dataset, ECOTONE_GDAL(GDALClose)};
}

std::string wkt(OGRSpatialReferenceH reference) {
  if (reference == nullptr || ECOTONE_GDAL(OSRIsLocal)(reference) != 0) return {};
  const std::array<const char*, 2> options{"FORMAT=WKT2", nullptr};
  char* text = nullptr;
  ECOTONE_GDAL(OSRExportToWktEx)(reference, &text, options.data());
  const std::unique_ptr<char, void (*)(void*)> owner(text, ECOTONE_GDAL(VSIFree));
  return text != nullptr ? text : "";
}

}  // namespace ecotone::gdal

#endif
