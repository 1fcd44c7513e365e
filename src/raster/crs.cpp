#include "raster/crs.hpp"

#include <cmath>

#include "raster/gdal.hpp"
#include "text/fail.hpp"

namespace ecotone {

#ifdef ECOTONE_GDAL_LIBRARY

PointTransform crs_transform(const std::string& from, const std::string& to) {
  if (from.empty() || to.empty() || from == to) return {};
  const gdal::Silence silence;
  const auto reference = [](const std::string& wkt) {
    std::shared_ptr<void> result(ECOTONE_GDAL(OSRNewSpatialReference)(wkt.c_str()), ECOTONE_GDAL(OSRRelease));
    ECOTONE_GDAL(OSRSetAxisMappingStrategy)(result.get(), OAMS_TRADITIONAL_GIS_ORDER);
    return result;
  };
  const std::shared_ptr<void> operation(
      ECOTONE_GDAL(OCTNewCoordinateTransformation)(reference(from).get(), reference(to).get()),
      ECOTONE_GDAL(OCTDestroyCoordinateTransformation));
  if (!operation) refuse("there is no way between the two coordinate systems ({})", gdal::last_error());
  return [operation](std::span<Point> points) {
    const gdal::Silence quiet;
    for (Point& point : points) {
      if (ECOTONE_GDAL(OCTTransform)(operation.get(), 1, &point[0], &point[1], nullptr) == 0)
        point[0] = point[1] = std::nan("");
    }
  };
}

#else

PointTransform crs_transform(const std::string&, const std::string&) { return {}; }

#endif

}  // namespace ecotone
