#include "raster/readers.hpp"
#include "text/fail.hpp"

#ifdef ECOTONE_GDAL_LIBRARY

#include <dlfcn.h>
#include <gdal.h>
#include <ogr_srs_api.h>

#include <cmath>
#include <memory>

// GDAL brings a hundred libraries with it, so it is loaded at first use and not at every start.
#define ECOTONE_GDAL(function) reinterpret_cast<decltype(&(function))>(gdal_symbol(#function))

namespace ecotone {
namespace {

void* gdal_symbol(const char* name) {
  static void* const library = dlopen(ECOTONE_GDAL_LIBRARY, RTLD_LAZY | RTLD_LOCAL);
  void* symbol = library != nullptr ? dlsym(library, name) : nullptr;
  if (symbol == nullptr)
    refuse("reading this raster needs GDAL, and {} cannot be loaded; install it, or use CSV or HDF5",
           ECOTONE_GDAL_LIBRARY);
  return symbol;
}

/// Keeps GDAL from printing, for as long as it lives.
class Silence {
 public:
  Silence() : restore_(ECOTONE_GDAL(CPLPopErrorHandler)) {
    ECOTONE_GDAL(CPLPushErrorHandler)(ECOTONE_GDAL(CPLQuietErrorHandler));
  }
  Silence(const Silence&) = delete;
  Silence& operator=(const Silence&) = delete;
  ~Silence() { restore_(); }

 private:
  decltype(&CPLPopErrorHandler) restore_;
};

std::shared_ptr<void> open_dataset(const std::filesystem::path& path) {
  const Silence silence;
  if (ECOTONE_GDAL(GDALGetDriverCount)() == 0) ECOTONE_GDAL(GDALAllRegister)();
  const std::array<const char*, 2> options{"DATATYPE=Float64", nullptr};  // ESRI ASCII is otherwise cut to float
  GDALDatasetH dataset =
      ECOTONE_GDAL(GDALOpenEx)(std::filesystem::absolute(path).c_str(), GDAL_OF_RASTER | GDAL_OF_VERBOSE_ERROR, nullptr,
                               options.data(), nullptr);
  if (dataset == nullptr) {
    refuse("{}: GDAL cannot read this as a raster ({}); a plain grid of numbers must end in .csv", path.string(),
           ECOTONE_GDAL(CPLGetLastErrorMsg)());
  }
  return {dataset, ECOTONE_GDAL(GDALClose)};
}

std::vector<double> read_window(GDALRasterBandH band, const Box& box, const std::filesystem::path& path) {
  const Silence silence;
  const int width = static_cast<int>(box.extent(0)), height = static_cast<int>(box.extent(1));
  const auto read = [&](GDALRasterBandH source) {
    std::vector<double> pixels(box.volume());
    if (ECOTONE_GDAL(GDALRasterIO)(source, GF_Read, static_cast<int>(box.low[0]), static_cast<int>(box.low[1]), width,
                                   height, pixels.data(), width, height, GDT_Float64, 0, 0) != CE_None) {
      refuse("{}: the raster is damaged or cut short: {}", path.string(), ECOTONE_GDAL(CPLGetLastErrorMsg)());
    }
    return pixels;
  };
  std::vector<double> values = read(band);
  const std::vector<double> valid = read(ECOTONE_GDAL(GDALGetMaskBand)(band));
  const double scale = ECOTONE_GDAL(GDALGetRasterScale)(band, nullptr),
               offset = ECOTONE_GDAL(GDALGetRasterOffset)(band, nullptr);
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = valid[i] != 0 ? values[i] * scale + offset : std::nan("");
  return values;
}

}  // namespace

Raster open_gdal_raster(const RasterRequest& request) {
  const std::string name = request.path.string();
  const auto dataset = open_dataset(request.path);
  const Silence silence;
  const int bands = ECOTONE_GDAL(GDALGetRasterCount)(dataset.get());
  if (request.band > bands) refuse("{}: band {} is asked for, and the raster has {}", name, request.band, bands);
  OGRSpatialReferenceH reference = ECOTONE_GDAL(GDALGetSpatialRef)(dataset.get());
  if (reference != nullptr && ECOTONE_GDAL(OSRIsGeographic)(reference) != 0) {
    refuse(
        "{}: the raster is in degrees, which are not equal lengths; reproject it to metres first, for example with "
        "gdalwarp -t_srs EPSG:<your UTM zone>",
        name);
  }
  Raster raster;
  std::array<double, 6> transform{};
  raster.has_coordinates = ECOTONE_GDAL(GDALGetGeoTransform)(dataset.get(), transform.data()) == CE_None;
  if (!raster.has_coordinates) transform = {0, 1, 0, 0, 0, -1};
  if (transform[2] != 0 || transform[4] != 0 || !(transform[1] > 0) || transform[5] == 0) {
    refuse("{}: the raster is rotated or mirrored; turn it north-up first with gdalwarp", name);
  }
  Grid& grid = raster.grid;
  grid.dimension = 2;
  grid.cells = {ECOTONE_GDAL(GDALGetRasterXSize)(dataset.get()), ECOTONE_GDAL(GDALGetRasterYSize)(dataset.get()), 1};
  grid.size = {transform[1] * static_cast<double>(grid.cells[0]),
               std::abs(transform[5]) * static_cast<double>(grid.cells[1]), 1};
  const bool north_first = transform[5] < 0;
  if (raster.has_coordinates) grid.origin = {transform[0], north_first ? transform[3] - grid.size[1] : transform[3], 0};

  raster.read = [=, rows = grid.cells[1]](const Box& box) {
    Box in_file = box;
    if (north_first) in_file = {{box.low[0], rows - box.high[1], 0}, {box.high[0], rows - box.low[1], 1}};
    auto values = read_window(ECOTONE_GDAL(GDALGetRasterBand)(dataset.get(), request.band), in_file, request.path);
    if (north_first) flip(values, box, 1);
    return values;
  };
  return raster;
}

}  // namespace ecotone

#else

ecotone::Raster ecotone::open_gdal_raster(const RasterRequest& request) {
  refuse("{}: this build has no GDAL; rebuild with it, or convert the raster to CSV or HDF5", request.path.string());
}

#endif
