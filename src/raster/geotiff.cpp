#include "raster/geotiff.hpp"

#include <cmath>

#include "raster/gdal.hpp"
#include "text/fail.hpp"

namespace ecotone {

#ifdef ECOTONE_GDAL_LIBRARY

namespace {

constexpr const char* sidecar_ending = ".aux.xml";

void require(bool has_succeeded) {
  if (!has_succeeded) fail(Status::output_failure, "GDAL cannot make a GeoTIFF: {}", gdal::last_error());
}

void set_categories(GDALRasterBandH band, std::span<const Category> categories) {
  const std::shared_ptr<void> palette(ECOTONE_GDAL(GDALCreateColorTable)(GPI_RGB), ECOTONE_GDAL(GDALDestroyColorTable));
  std::vector<const char*> names{"outside the habitat"};
  constexpr short full = 255;
  GDALColorEntry entry{full, full, full, 0};
  ECOTONE_GDAL(GDALSetColorEntry)(palette.get(), 0, &entry);
  for (const auto& [name, colour] : categories) {
    entry = {colour[0], colour[1], colour[2], full};
    ECOTONE_GDAL(GDALSetColorEntry)(palette.get(), static_cast<int>(names.size()), &entry);
    names.push_back(name.c_str());
  }
  names.push_back(nullptr);
  require(ECOTONE_GDAL(GDALSetRasterColorTable)(band, palette.get()) == CE_None);
  require(ECOTONE_GDAL(GDALSetRasterCategoryNames)(band, const_cast<char**>(names.data())) == CE_None);
}

std::string_view bytes_in_memory(const std::string& path) {
  vsi_l_offset size = 0;
  const GByte* bytes = ECOTONE_GDAL(VSIGetMemFileBuffer)(path.c_str(), &size, FALSE);
  return bytes != nullptr ? std::string_view(reinterpret_cast<const char*>(bytes), size) : std::string_view();
}

/// An image's rows run the other way, so `values` is walked backwards from its last row.
template <class Value>
CPLErr transfer(GDALDatasetH dataset, GDALRWFlag direction, Index rows_above, const Box& rows, Value* values,
                GDALDataType type) {
  const auto width = static_cast<int>(rows.extent(0)), height = static_cast<int>(rows.extent(1));
  return ECOTONE_GDAL(GDALRasterIOEx)(ECOTONE_GDAL(GDALGetRasterBand)(dataset, 1), direction, 0,
                                      static_cast<int>(rows_above), width, height,
                                      values + rows.volume() - rows.extent(0), width, height, type, sizeof(Value),
                                      -rows.extent(0) * static_cast<Index>(sizeof(Value)), nullptr);
}

}  // namespace

bool can_write_geotiff() { return true; }

GeoTiffEncoder::GeoTiffEncoder(const Grid& grid, const MapFrame& frame, const Band& band)
    : grid_(grid), path_(fmt::format("/vsimem/ecotone-{}.tif", static_cast<const void*>(this))) {
  const gdal::Silence silence;
  const bool is_measure = band.kind == Band::Kind::measure;
  const GDALDataType type = is_measure ? GDT_Float64 : (band.kind == Band::Kind::number ? GDT_UInt32 : GDT_Byte);
  const std::string rows = fmt::format("BLOCKYSIZE={}", tile_side);
  const std::array<const char*, 6> options{"TILED=YES", rows.c_str(),       "COMPRESS=DEFLATE",
                                           "ZLEVEL=1",  "BIGTIFF=IF_SAFER", nullptr};
  GDALDriverH driver = ECOTONE_GDAL(GDALGetDriverByName)("GTiff");
  require(driver != nullptr);
  GDALDatasetH dataset = ECOTONE_GDAL(GDALCreate)(driver, path_.c_str(), static_cast<int>(grid.cells[0]),
                                                  static_cast<int>(grid.cells[1]), 1, type, options.data());
  require(dataset != nullptr);
  dataset_.reset(dataset, ECOTONE_GDAL(GDALClose));
  std::array<double, 6> placement = frame.geotransform(grid);
  require(ECOTONE_GDAL(GDALSetGeoTransform)(dataset, placement.data()) == CE_None);
  if (!frame.crs().empty()) require(ECOTONE_GDAL(GDALSetProjection)(dataset, frame.crs().c_str()) == CE_None);
  GDALRasterBandH values = ECOTONE_GDAL(GDALGetRasterBand)(dataset, 1);
  ECOTONE_GDAL(GDALSetDescription)(values, band.description.c_str());
  require(ECOTONE_GDAL(GDALSetRasterNoDataValue)(values, is_measure ? std::nan("") : 0) == CE_None);
  if (band.kind == Band::Kind::category) set_categories(values, band.categories);
}

GeoTiffEncoder::~GeoTiffEncoder() {
  const gdal::Silence silence;
  dataset_.reset();
  for (const std::string& path : {path_, path_ + sidecar_ending}) ECOTONE_GDAL(VSIUnlink)(path.c_str());
}

void GeoTiffEncoder::add(const Box& rows, std::span<const double> values) {
  const gdal::Silence silence;
  require(transfer(dataset_.get(), GF_Write, grid_.cells[1] - rows.high[1], rows, const_cast<double*>(values.data()),
                   GDT_Float64) == CE_None);
  require(ECOTONE_GDAL(GDALFlushRasterCache)(ECOTONE_GDAL(GDALGetRasterBand)(dataset_.get(), 1)) == CE_None);
}

GeoTiffEncoder::Bytes GeoTiffEncoder::finish() {
  const gdal::Silence silence;
  ECOTONE_GDAL(CPLErrorReset)();
  dataset_.reset();
  require(ECOTONE_GDAL(CPLGetLastErrorType)() < CE_Failure);
  return {bytes_in_memory(path_), bytes_in_memory(path_ + sidecar_ending)};
}

NumberMap read_number_map(const std::filesystem::path& path) {
  const gdal::Silence silence;
  const gdal::Dataset dataset = gdal::open(path, gdal::Content::raster);
  const Cell cells{ECOTONE_GDAL(GDALGetRasterXSize)(dataset.get()), ECOTONE_GDAL(GDALGetRasterYSize)(dataset.get()), 1};
  const Point extent{static_cast<double>(cells[0]), static_cast<double>(cells[1]), 1};
  NumberMap map{{2, cells, {}, extent}, std::vector<std::uint32_t>(cells[0] * cells[1])};
  Affine placement;
  if (ECOTONE_GDAL(GDALGetGeoTransform)(dataset.get(), placement.c.data()) == CE_None && placement.keeps_axes()) {
    map.grid.origin = placement({0, extent[1], 0});
    map.grid.size = {extent[0] * placement.c[1], -extent[1] * placement.c[5], 1};
  }
  if (transfer(dataset.get(), GF_Read, 0, map.grid.all(), map.values.data(), GDT_UInt32) != CE_None)
    refuse("{}: GDAL cannot read this ({})", path.string(), gdal::last_error());
  return map;
}

#else

namespace {

[[noreturn]] void refuse_without_gdal() { refuse("geotiff needs GDAL, and Ecotone was built without it"); }

}  // namespace

bool can_write_geotiff() { return false; }
GeoTiffEncoder::GeoTiffEncoder(const Grid&, const MapFrame&, const Band&) { refuse_without_gdal(); }
GeoTiffEncoder::~GeoTiffEncoder() = default;
void GeoTiffEncoder::add(const Box&, std::span<const double>) { refuse_without_gdal(); }
GeoTiffEncoder::Bytes GeoTiffEncoder::finish() { refuse_without_gdal(); }
NumberMap read_number_map(const std::filesystem::path&) { refuse_without_gdal(); }

#endif

}  // namespace ecotone
