#include "raster/crs.hpp"

#include "raster/gdal.hpp"
#include "text/fail.hpp"

#ifdef ECOTONE_GDAL_LIBRARY

#include <cmath>
#include <map>
#include <numbers>

#include "text/decode.hpp"
#include "text/words.hpp"

namespace ecotone {
namespace {

using Reference = std::shared_ptr<void>;

template <class Maker>
auto remembered(const std::string& key, const Maker& make) {
  constexpr std::size_t most_kept = 64;
  static auto& made = *new std::map<std::string, decltype(make())>;  // never destroyed, since PROJ may end first
  if (const auto found = made.find(key); found != made.end()) return found->second;
  const gdal::Silence silence;
  if (made.size() == most_kept) made.clear();
  return made.emplace(key, make()).first->second;
}

Reference owned(OGRSpatialReferenceH reference) {
  if (reference == nullptr)
    refuse("the coordinate system is neither a projection nor degrees ({})", gdal::last_error());
  ECOTONE_GDAL(OSRSetAxisMappingStrategy)(reference, OAMS_TRADITIONAL_GIS_ORDER);
  return {reference, ECOTONE_GDAL(OSRRelease)};
}

/// Without heights.
Reference reference_of(const std::string& wkt) {
  Reference reference = owned(ECOTONE_GDAL(OSRNewSpatialReference)(wkt.c_str()));
  if (ECOTONE_GDAL(OSRGetAxesCount)(reference.get()) > 2) ECOTONE_GDAL(OSRDemoteTo2D)(reference.get(), nullptr);
  return reference;
}

}  // namespace

CrsFacts facts_of(const std::string& wkt) {
  return remembered(wkt, [&] {
    const Reference reference = reference_of(wkt);
    CrsFacts facts;
    const char* name = ECOTONE_GDAL(OSRGetName)(reference.get());
    facts.name =
        name == nullptr || fold(name) == "unknown" || fold(name) == "unnamed" ? "a system without a name" : name;
    facts.is_geographic = ECOTONE_GDAL(OSRIsGeographic)(reference.get()) != 0;
    if (!facts.is_geographic && ECOTONE_GDAL(OSRIsProjected)(reference.get()) == 0)
      refuse("the coordinate system {} is neither a projection nor degrees", facts.name);
    char* unit = nullptr;
    facts.unit = (facts.is_geographic ? ECOTONE_GDAL(OSRGetAngularUnits) : ECOTONE_GDAL(OSRGetLinearUnits))(
        reference.get(), &unit);
    facts.unit_name = unit != nullptr ? unit : "";
    facts.geographic =
        facts.is_geographic ? wkt : gdal::wkt(owned(ECOTONE_GDAL(OSRCloneGeogCS)(reference.get())).get());
    facts.semi_major = ECOTONE_GDAL(OSRGetSemiMajor)(reference.get(), nullptr);
    facts.flattening = 1 - ECOTONE_GDAL(OSRGetSemiMinor)(reference.get(), nullptr) / facts.semi_major;
    return facts;
  });
}

std::string parse_crs(const std::string& text) {
  return remembered(text, [&] {
    const std::string code = text.find_first_not_of("0123456789") == std::string::npos ? "EPSG:" + text : text;
    const Reference reference = owned(ECOTONE_GDAL(OSRNewSpatialReference)(nullptr));
    const bool is_known = ECOTONE_GDAL(OSRSetFromUserInput)(reference.get(), code.c_str()) == OGRERR_NONE;
    gdal::refuse_if_remote("it");
    std::string wkt = is_known ? gdal::wkt(reference.get()) : "";
    if (wkt.empty())
      refuse("'{}' is not a known coordinate system; write a code such as EPSG:3035, a PROJ string or WKT",
             excerpt(text));
    facts_of(wkt);
    return wkt;
  });
}

std::string parse_projection_file(std::string bytes, const std::string& name) {
  const std::string text(trim(decode_text(std::move(bytes), name)));
  return remembered(text, [&] {
    if (text.empty() || text.starts_with('{')) return std::string();  // ArcGIS writes a GUID for "unknown"
    const Reference reference = owned(ECOTONE_GDAL(OSRNewSpatialReference)(nullptr));
    Words lines = text.find('[') != std::string::npos ? Words{text} : split(text, '\n');
    std::vector<char*> list;
    for (std::string& line : lines) list.push_back(line.data());
    list.push_back(nullptr);
    const bool is_code =
        text.starts_with("EPSG:") || text.starts_with("+proj") || text.find("CRS[") != std::string::npos;
    if ((is_code ? ECOTONE_GDAL(OSRSetFromUserInput)(reference.get(), text.c_str())
                 : ECOTONE_GDAL(OSRImportFromESRI)(reference.get(), list.data())) != OGRERR_NONE)
      refuse("{} does not hold a coordinate system (CRS) that GDAL can read; mend or remove it", name);
    return gdal::wkt(reference.get());
  });
}

bool is_same_crs(const std::string& one, const std::string& other) {
  if (one == other || one.empty() || other.empty()) return one == other;
  return remembered(one + other,
                    [&] { return ECOTONE_GDAL(OSRIsSame)(reference_of(one).get(), reference_of(other).get()) != 0; });
}

std::string local_projection(const std::string& wkt, Projection projection, double longitude, double latitude) {
  const bool is_plate = projection == Projection::plate;
  const std::string name =
      fmt::format("Local {} projection at {:g} {} {:g} {}", is_plate ? "equidistant cylindrical" : "equal-area",
                  std::abs(latitude), latitude < 0 ? 'S' : 'N', std::abs(longitude), longitude < 0 ? 'W' : 'E');
  return remembered(name + wkt, [&] {
    const CrsFacts facts = facts_of(wkt);
    const Reference local = reference_of(facts.geographic);
    ECOTONE_GDAL(OSRSetProjCS)(local.get(), name.c_str());
    const double northing = std::round(facts.semi_major * latitude * std::numbers::pi / 180);
    if ((is_plate ? ECOTONE_GDAL(OSRSetEquirectangular2)(local.get(), 0, longitude, latitude, 0, -northing)
                  : ECOTONE_GDAL(OSRSetLAEA)(local.get(), latitude, longitude, 0, 0)) != OGRERR_NONE)
      refuse("there is no local projection for {} ({}); set domain.crs", facts.name, gdal::last_error());
    return gdal::wkt(local.get());
  });
}

PointTransform crs_transform(const std::string& from, const std::string& to) {
  if (from.empty() || to.empty() || from == to) return {};
  const std::shared_ptr<void> operation = remembered(from + to, [&] {
    void* made = ECOTONE_GDAL(OCTNewCoordinateTransformation)(reference_of(from).get(), reference_of(to).get());
    const std::string reason = gdal::last_error();
    if (made == nullptr) refuse("there is no way from {} to {} ({})", facts_of(from).name, facts_of(to).name, reason);
    return std::shared_ptr<void>(made, ECOTONE_GDAL(OCTDestroyCoordinateTransformation));
  });
  return [operation](std::span<Point> points) {
    const gdal::Silence silence;
    for (Point& point : points) {  // one at a time, since GDAL may choose its way by the points that come together
      if (ECOTONE_GDAL(OCTTransform)(operation.get(), 1, point.data(), &point[1], nullptr) == 0 ||
          !std::isfinite(point[0] + point[1]))
        point[0] = point[1] = std::nan("");
    }
  };
}

}  // namespace ecotone

#else

namespace ecotone {
namespace {

[[noreturn]] void refuse_without_gdal() { refuse("coordinate systems need GDAL, and this build has none"); }

}  // namespace

CrsFacts facts_of(const std::string&) { refuse_without_gdal(); }
std::string parse_crs(const std::string&) { refuse_without_gdal(); }
std::string parse_projection_file(std::string, const std::string&) { refuse_without_gdal(); }
bool is_same_crs(const std::string& one, const std::string& other) { return one == other; }
std::string local_projection(const std::string&, Projection, double, double) { refuse_without_gdal(); }
PointTransform crs_transform(const std::string&, const std::string&) { return {}; }

}  // namespace ecotone

#endif
