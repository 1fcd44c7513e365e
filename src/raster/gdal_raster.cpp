#include "raster/archive.hpp"
#include "raster/crs.hpp"
#include "raster/gdal.hpp"
#include "text/fail.hpp"

#ifdef ECOTONE_GDAL_LIBRARY

#include <cpl_string.h>

#include <cmath>

#include "raster/netcdf_axes.hpp"
#include "raster/no_data.hpp"
#include "raster/windows.hpp"

namespace ecotone {
namespace {

namespace fs = std::filesystem;

/// A virtual raster may resample, and GDAL's resampling depends a little on the window.
constexpr Index virtual_tile_side = 256;

std::string metadata(GDALMajorObjectH object, const std::string& key, const char* domain = nullptr) {
  // NetCDF's driver answers only for a whole domain.
  const char* value = ECOTONE_GDAL(CSLFetchNameValue)(ECOTONE_GDAL(GDALGetMetadata)(object, domain), key.c_str());
  return value != nullptr ? value : "";
}

std::string driver_of(const gdal::Dataset& dataset) {
  GDALDriverH driver = ECOTONE_GDAL(GDALGetDatasetDriver)(dataset.get());
  return driver != nullptr ? ECOTONE_GDAL(GDALGetDriverShortName)(driver) : "";
}

/// From an address such as NETCDF:"file.nc":name.
std::string variable_in(const std::string& address) {
  return address.substr(std::min(address.find_first_not_of('/', address.rfind(':') + 1), address.size()));
}

/// The variable of a NetCDF file, or the table of a GeoPackage, that is asked for.
gdal::Dataset choose_dataset(const gdal::Dataset& whole, const RasterRequest& request) {
  const std::string file = request.path.string();
  Words names, addresses;
  for (int k = 1;; ++k) {
    const std::string address = metadata(whole.get(), fmt::format("SUBDATASET_{}_NAME", k), "SUBDATASETS");
    if (address.empty()) break;
    const std::string name = variable_in(address);
    if (name.ends_with("_bnds") || name.ends_with("_bounds")) continue;  // of coordinates
    names.push_back(name);
    addresses.push_back(address);
  }
  const bool has_pixels = ECOTONE_GDAL(GDALGetRasterCount)(whole.get()) > 0;
  if (has_pixels && request.dataset.empty()) return whole;
  if (has_pixels && names.empty()) {
    std::string own = metadata(ECOTONE_GDAL(GDALGetRasterBand)(whole.get(), 1), "NETCDF_VARNAME");
    if (own.empty()) own = metadata(whole.get(), "IDENTIFIER");
    if (own == request.dataset) return whole;
    refuse("{} holds one raster{}, and no dataset '{}'", file, own.empty() ? "" : ", '" + own + "'", request.dataset);
  }
  if (names.empty()) refuse("{}: the file holds no raster", file);
  auto chosen = std::ranges::find(names, request.dataset.empty() ? request.preferred_dataset : request.dataset);
  if (request.dataset.empty() && names.size() == 1) chosen = names.begin();
  if (chosen == names.end()) {
    refuse(
        "{}: {}; say which to read, as {{file: ..., dataset: NAME}}: {}", file,
        request.dataset.empty() ? "the file holds several variables" : "there is no variable '" + request.dataset + "'",
        join(names));
  }
  gdal::Dataset part = gdal::try_open(addresses[chosen - names.begin()], gdal::Content::raster, file);
  if (!part) refuse("{}: GDAL cannot read '{}' ({})", file, *chosen, gdal::last_error());
  return part;
}

NetcdfAxes axes_of(const gdal::Dataset& dataset, const std::string& address, const std::string& name) {
  if (driver_of(dataset) != "netCDF") return {};
  const std::string opened = ECOTONE_GDAL(GDALGetDescription)(dataset.get());
  const std::string only = metadata(ECOTONE_GDAL(GDALGetRasterBand)(dataset.get(), 1), "NETCDF_VARNAME");
  return read_netcdf_axes(address, opened.starts_with("NETCDF:") ? variable_in(opened) : only, name);
}

/// GDAL makes up zeros for what a file of raw values lacks, and does not notice what it has too much.
void check_length(const gdal::Dataset& dataset, const Location& location, const Cell& cells, const std::string& name) {
  const std::string driver = driver_of(dataset);
  if (location.is_packed || (driver != "ENVI" && driver != "EHdr")) return;
  if (!metadata(dataset.get(), "file_compression", "ENVI").empty()) return;
  GDALRasterBandH band = ECOTONE_GDAL(GDALGetRasterBand)(dataset.get(), 1);
  const double row = static_cast<double>(cells[0]) * ECOTONE_GDAL(GDALGetRasterCount)(dataset.get()) *
                     ECOTONE_GDAL(GDALGetDataTypeSizeBytes)(ECOTONE_GDAL(GDALGetRasterDataType)(band));
  std::error_code error;
  const double bytes = static_cast<double>(fs::file_size(location.address, error)) -
                       parse_number(metadata(dataset.get(), "header_offset", "ENVI")).value_or(0);
  const double rows = std::floor(bytes / row), declared = static_cast<double>(cells[1]);
  const bool packs_bits = !metadata(band, "NBITS", "IMAGE_STRUCTURE").empty();
  if (error || packs_bits || rows == declared || (rows > declared && driver == "EHdr")) return;  // which may pad rows
  refuse("{}: the header says {} rows and the file holds {}; row {} is {}", name, cells[1], rows,
         std::min(rows, declared) + 1, rows < declared ? "cut short" : "one too many");
}

class BandReader {
 public:
  BandReader(gdal::Dataset dataset, GDALRasterBandH band, std::string name)
      : dataset_(std::move(dataset)), band_(band), name_(std::move(name)) {
    const int flags = ECOTONE_GDAL(GDALGetMaskFlags)(band);
    if (flags != GMF_ALL_VALID) mask_ = ECOTONE_GDAL(GDALGetMaskBand)(band);
    int is_given = 0;
    const double no_data = ECOTONE_GDAL(GDALGetRasterNoDataValue)(band, &is_given);
    if (is_given != 0) no_data_ = no_data;
    is_signed_byte_ = metadata(band, "PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE";
  }

  std::vector<double> operator()(const Box& box) const {
    constexpr double byte_values = 256;
    const gdal::Silence silence;
    std::vector<double> values = read(band_, box);
    const std::vector<double> valid = mask_ != nullptr ? read(mask_, box) : std::vector<double>();
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (is_signed_byte_ && values[i] >= byte_values / 2) values[i] -= byte_values;
      if ((mask_ != nullptr && valid[i] == 0) || is_declared(values[i], no_data_)) values[i] = std::nan("");
    }
    return values;
  }

 private:
  std::vector<double> read(GDALRasterBandH band, const Box& box) const {
    std::vector<double> pixels(box.volume());
    if (pixels.empty()) return pixels;
    const int width = static_cast<int>(box.extent(0)), height = static_cast<int>(box.extent(1));
    ECOTONE_GDAL(CPLErrorReset)();
    const CPLErr result =
        ECOTONE_GDAL(GDALRasterIO)(band, GF_Read, static_cast<int>(box.low[0]), static_cast<int>(box.low[1]), width,
                                   height, pixels.data(), width, height, GDT_Float64, 0, 0);
    gdal::refuse_if_remote(name_);
    if (result != CE_None || gdal::has_failed())
      refuse("{}: the raster is damaged or cut short: {}", name_, gdal::last_error());
    return pixels;
  }

  gdal::Dataset dataset_;
  GDALRasterBandH band_, mask_ = nullptr;
  std::string name_;
  double no_data_ = std::nan("");
  bool is_signed_byte_ = false;
};

void read_description(const gdal::Dataset& dataset, GDALRasterBandH band, RasterSource& raster) {
  raster.crs = gdal::wkt(ECOTONE_GDAL(GDALGetSpatialRef)(dataset.get()));
  raster.scale = ECOTONE_GDAL(GDALGetRasterScale)(band, nullptr);
  raster.offset = ECOTONE_GDAL(GDALGetRasterOffset)(band, nullptr);
}

void read_projection_file(const Location& location, RasterSource& raster) {
  constexpr std::size_t most_bytes = 100'000;
  const std::optional<Location> file = raster.crs.empty() ? beside(location, "prj") : std::nullopt;
  if (!file) return;
  raster.crs = parse_projection_file(read_start(*file, most_bytes), file->name);
  if (!file->is_packed) raster.companions.emplace_back(file->address);
}

}  // namespace

std::optional<RasterSource> open_gdal_raster(const RasterRequest& request, const Location& location) {
  const gdal::Silence silence;
  const std::string name = request.path.string();
  const auto copy = ending_of(location.name).starts_with("nc") ? as_real_file(location) : nullptr;
  const std::string address = copy ? copy->string() : location.address;
  const gdal::Dataset whole = gdal::try_open(address, gdal::Content::raster, name);
  if (!whole) {
    const std::string reason = gdal::last_error();
    if (ECOTONE_GDAL(GDALIdentifyDriverEx)(address.c_str(), GDAL_OF_VECTOR, nullptr, nullptr) != nullptr) return {};
    refuse("{}: GDAL cannot read this as a raster or as polygons ({}); a plain grid of numbers must end in .csv", name,
           reason);
  }
  gdal::Dataset dataset = choose_dataset(whole, request);
  std::array<double, 6> transform{};
  const bool is_placed = ECOTONE_GDAL(GDALGetGeoTransform)(dataset.get(), transform.data()) == CE_None;
  const NetcdfAxes axes = axes_of(dataset, address, name);
  if (!is_placed && axes.pixels) std::tie(dataset, transform) = std::pair(axes.pixels, axes.geotransform);
  const int bands = ECOTONE_GDAL(GDALGetRasterCount)(dataset.get()), number = std::max(request.band, 1);
  if (number > bands) refuse("{}: band {} is asked for, and the raster has {}", name, number, bands);
  GDALRasterBandH band = ECOTONE_GDAL(GDALGetRasterBand)(dataset.get(), number);
  if (ECOTONE_GDAL(GDALDataTypeIsComplex)(ECOTONE_GDAL(GDALGetRasterDataType)(band)) != 0)
    refuse("{}: the raster holds complex numbers", name);

  RasterSource raster;
  if (bands > 1 && request.band == 0)
    raster.notes.push_back(fmt::format("{} has {} bands, and the first is read; 'band' chooses another", name, bands));
  raster.has_coordinates = is_placed || axes.pixels;
  if (!raster.has_coordinates) {
    if (ECOTONE_GDAL(GDALGetGCPCount)(dataset.get()) > 0 ||
        !metadata(dataset.get(), "X_DATASET", "GEOLOCATION").empty())
      refuse("{}: its pixels are not evenly spaced in any coordinate system; put it on a regular grid with gdalwarp",
             name);
    transform = {0, 1, 0, 0, 0, -1};
  }
  if (!std::isnormal(transform[1] * transform[5] - transform[2] * transform[4]) ||
      !std::isfinite(transform[0] + transform[3]))
    refuse("{}: its geotransform gives the pixels no place or no area", name);
  const Cell cells{ECOTONE_GDAL(GDALGetRasterXSize)(dataset.get()), ECOTONE_GDAL(GDALGetRasterYSize)(dataset.get()), 1};
  check_length(dataset, location, cells, name);
  const std::array<bool, 2> is_backwards = set_geometry(raster, cells, transform);
  read_description(dataset, band, raster);
  if (!raster.has_coordinates) {
    raster.grid.origin = {};
    raster.crs.clear();
  } else if (raster.crs.empty() && axes.are_degrees) {
    raster.crs = parse_crs("EPSG:4326");
  }
  for (const std::string& file : gdal::take_list(ECOTONE_GDAL(GDALGetFileList)(dataset.get()))) {
    std::error_code error;
    if (file != address && fs::is_regular_file(file, error)) raster.companions.emplace_back(file);
  }
  if (raster.has_coordinates) read_projection_file(location, raster);

  raster.read = [copy, read = BandReader(dataset, band, name)](const Box& box) { return read(box); };
  gdal::refuse_if_remote(name);
  if (driver_of(dataset) == "VRT")
    raster.read = tiled(raster.read, raster.grid.all(), {virtual_tile_side, virtual_tile_side, 1});
  for (int axis = 0; axis < 2; ++axis) {
    if (is_backwards.at(axis)) raster.read = mirrored(raster.read, raster.grid, axis);
  }
  return raster;
}

void read_sidecars(const RasterRequest& request, const Location& location, RasterSource& raster) {
  const std::string ending = fs::path(location.name).extension().string();
  if (beside(location, ending + ".aux.xml") || beside(location, ending + ".msk")) {
    const gdal::Silence silence;
    if (const gdal::Dataset dataset = gdal::try_open(location.address, gdal::Content::raster, request.path.string())) {
      GDALRasterBandH band = ECOTONE_GDAL(GDALGetRasterBand)(dataset.get(), 1);
      read_description(dataset, band, raster);
      if ((ECOTONE_GDAL(GDALGetMaskFlags)(band) & GMF_PER_DATASET) != 0)
        raster.read = mirrored(BandReader(dataset, band, request.path.string()), raster.grid, 1);
    } else {
      raster.warning = fmt::format("{}: the .aux.xml or .msk beside it is not used, as GDAL cannot open the grid",
                                   request.path.string());
    }
  }
  read_projection_file(location, raster);
}

}  // namespace ecotone

#else

namespace ecotone {

std::optional<RasterSource> open_gdal_raster(const RasterRequest& request, const Location&) {
  refuse("{}: this build has no GDAL; rebuild with it, or convert the map to ESRI ASCII, CSV or HDF5",
         request.path.string());
}

void read_sidecars(const RasterRequest& request, const Location& location, RasterSource&) {
  if (beside(location, "prj"))
    refuse("{}: this build has no GDAL, which its .prj file needs; remove that if the grid is in true lengths",
           request.path.string());
}

}  // namespace ecotone

#endif
