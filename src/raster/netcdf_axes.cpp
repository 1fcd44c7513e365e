#include "raster/netcdf_axes.hpp"

#ifdef ECOTONE_GDAL_LIBRARY

#include <algorithm>
#include <cmath>

#include "text/fail.hpp"
#include "text/words.hpp"

namespace ecotone {
namespace {

/// In pixels. Longitudes in single precision are uneven by a few hundredths of a fine pixel.
constexpr double spacing_slack = 0.1;

template <class Object>
std::unique_ptr<Object, void (*)(Object*)> held(Object* object, void (*release)(Object*)) {
  return {object, release};
}

struct Axis {
  std::vector<double> centres;
  bool is_longitude = false, is_eastward = false;

  [[nodiscard]] double step() const {
    return (centres.back() - centres.front()) / static_cast<double>(centres.size() - 1);
  }
  [[nodiscard]] double edge() const { return centres.front() - step() / 2; }
  [[nodiscard]] bool is_even() const {
    double index = 0;
    return std::ranges::all_of(centres, [&](double centre) {
      return std::abs((centre - centres.front()) / step() - index++) < spacing_slack;
    });
  }
};

Axis axis_of(GDALDimensionH dimension) {
  const auto coordinates =
      held(ECOTONE_GDAL(GDALDimensionGetIndexingVariable)(dimension), ECOTONE_GDAL(GDALMDArrayRelease));
  if (!coordinates) return {};
  const std::string name = fold(ECOTONE_GDAL(GDALDimensionGetName)(dimension));
  const std::string unit = fold(ECOTONE_GDAL(GDALMDArrayGetUnit)(coordinates.get()));
  const bool is_longitude = name == "lon" || name == "longitude" || unit == "degreeseast" || unit == "degreeeast";
  const auto type =
      held(ECOTONE_GDAL(GDALExtendedDataTypeCreate)(GDT_Float64), ECOTONE_GDAL(GDALExtendedDataTypeRelease));
  const GUInt64 first = 0;
  const std::size_t count = ECOTONE_GDAL(GDALDimensionGetSize)(dimension);
  std::vector<double> centres(count);
  if (ECOTONE_GDAL(GDALMDArrayGetDimensionCount)(coordinates.get()) != 1 ||
      ECOTONE_GDAL(GDALMDArrayRead)(coordinates.get(), &first, &count, nullptr, nullptr, type.get(), centres.data(),
                                    nullptr, 0) == 0)
    return {};
  return {centres, is_longitude, is_longitude || name == "x" || name.starts_with("east")};
}

}  // namespace

NetcdfAxes read_netcdf_axes(const std::string& address, const std::string& variable, const std::string& name) {
  const gdal::Silence silence;
  const auto file = held(
      ECOTONE_GDAL(GDALOpenEx)(address.c_str(), GDAL_OF_MULTIDIM_RASTER, nullptr, nullptr, nullptr), +[](void* opened) {
        ECOTONE_GDAL(GDALClose)(opened);
      });
  gdal::refuse_if_remote(name);
  const auto root =
      held(file ? ECOTONE_GDAL(GDALDatasetGetRootGroup)(file.get()) : nullptr, ECOTONE_GDAL(GDALGroupRelease));
  if (!root) return {};
  const auto array = held(ECOTONE_GDAL(GDALGroupOpenMDArrayFromFullname)(root.get(), ("/" + variable).c_str(), nullptr),
                          ECOTONE_GDAL(GDALMDArrayRelease));
  if (!array) return {};
  std::size_t count = 0;
  GDALDimensionH* dimensions = ECOTONE_GDAL(GDALMDArrayGetDimensions)(array.get(), &count);
  std::vector<Axis> axes(count);
  std::transform(dimensions, dimensions + count, axes.begin(), axis_of);
  ECOTONE_GDAL(GDALReleaseDimensions)(dimensions, count);
  if (count < 2) return {};
  std::size_t x = count - 1, y = count - 2;
  if (axes[x].centres.size() < 2 || axes[y].centres.size() < 2) return {};
  if (!axes[x].is_even() || !axes[y].is_even())
    refuse("{}: the coordinates of '{}' are not evenly spaced; resample it to a regular grid", name, variable);
  if (axes[y].is_eastward && !axes[x].is_eastward) std::swap(x, y);
  GDALDatasetH placed = ECOTONE_GDAL(GDALMDArrayAsClassicDataset)(array.get(), x, y);
  return {placed != nullptr ? gdal::Dataset(placed, ECOTONE_GDAL(GDALClose)) : nullptr,
          {axes[x].edge(), axes[x].step(), 0, axes[y].edge(), 0, axes[y].step()},
          axes[x].is_longitude};
}

}  // namespace ecotone

#endif
