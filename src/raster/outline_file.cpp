// Polygons from any vector format that GDAL reads.
#include "raster/gdal.hpp"
#include "raster/outlines.hpp"
#include "text/fail.hpp"

#ifdef ECOTONE_GDAL_LIBRARY

#include <cmath>

#include "text/words.hpp"

namespace ecotone {
namespace {

/// In degrees. Chords of this angle lose 3e-6 of a circle's area.
constexpr double arc_step = 0.25;
/// In metres. Degrees written to seven places are rounded by half of this, so a narrower gap is a crack.
constexpr double widest_crack = 0.02;
/// Of the file's extent: the most that is welded, and what is welded where the unit of length is unknown.
constexpr double largest_weld = 1e-5, weld_without_units = 1e-7;

using Handle = std::unique_ptr<void, void (*)(void*)>;

Handle owned_geometry(OGRGeometryH geometry) { return {geometry, ECOTONE_GDAL(OGR_G_DestroyGeometry)}; }

OGRLayerH choose_layer(GDALDatasetH dataset, const OutlineRequest& request) {
  Words names;
  OGRLayerH chosen = nullptr;
  for (int k = 0; k < ECOTONE_GDAL(GDALDatasetGetLayerCount)(dataset); ++k) {
    OGRLayerH layer = ECOTONE_GDAL(GDALDatasetGetLayer)(dataset, k);
    if (ECOTONE_GDAL(OGR_L_GetGeomType)(layer) == wkbNone) continue;  // a table, such as the styles that QGIS saves
    names.emplace_back(ECOTONE_GDAL(OGR_L_GetName)(layer));
    if (request.layer.empty() || request.layer == names.back()) chosen = layer;
  }
  const std::string file = request.path.string();
  if (names.empty()) refuse("{}: the file has no layer with geometries", file);
  if (chosen == nullptr) refuse("{}: there is no layer '{}'; the layers are {}", file, request.layer, join(names));
  if (request.layer.empty() && names.size() > 1)
    refuse("{}: the file has {} layers, so name one with 'layer': {}", file, names.size(), join(names));
  return chosen;
}

/// -1 if none is asked for.
int choose_field(OGRLayerH layer, const OutlineRequest& request) {
  if (request.field.empty()) return -1;
  OGRFeatureDefnH table = ECOTONE_GDAL(OGR_L_GetLayerDefn)(layer);
  const int index = ECOTONE_GDAL(OGR_FD_GetFieldIndex)(table, request.field.c_str());
  if (index >= 0) return index;
  Words names;
  for (int k = 0; k < ECOTONE_GDAL(OGR_FD_GetFieldCount)(table); ++k)
    names.emplace_back(ECOTONE_GDAL(OGR_Fld_GetNameRef)(ECOTONE_GDAL(OGR_FD_GetFieldDefn)(table, k)));
  refuse("{}: there is no field '{}'; {}", request.path.string(), request.field,
         names.empty() ? "the layer has no fields" : "the fields are " + join(names));
}

/// Features with one fault, and the first of them.
struct Tally {
  std::size_t count = 0;
  GIntBig first = 0, last = 0;
  std::string detail;

  void add(GIntBig feature, const std::string& what = {}) {
    if (count == 0) std::tie(first, detail) = std::pair(feature, what);
    if (count == 0 || feature != last) ++count;
    last = feature;
  }
};

class Reader {
 public:
  Reader(const OutlineRequest& request, OGRLayerH layer)
      : request_(request), name_(request.path.string()), layer_(layer), field_(choose_field(layer, request)) {}

  OutlineFile read() {
    file_.path = request_.path;
    for (;;) {
      ECOTONE_GDAL(CPLErrorReset)();
      const Handle feature(ECOTONE_GDAL(OGR_L_GetNextFeature)(layer_), ECOTONE_GDAL(OGR_F_Destroy));
      if (ECOTONE_GDAL(CPLGetLastErrorType)() >= CE_Failure)
        refuse("{}: the file is damaged or cut short: {}", name_, gdal::last_error());
      if (!feature) break;
      add_feature(feature.get());
    }
    if (file_.outlines.empty()) refuse("{}: {}", name_, why_empty());
    warn(not_areas_, "points and lines have no area, and are left out");
    warn(shapeless_, "features without a geometry are left out");
    warn(valueless_, fmt::format("where the field '{}' is empty, a polygon is left out, as no data", request_.field));
    warn(invalid_, "invalid polygons are repaired, keeping what their rings enclose an odd number of times");
    return std::move(file_);
  }

 private:
  [[nodiscard]] std::string why_empty() const {
    if (not_areas_.count > 0)
      return fmt::format("the layer has no polygons, but a {}; give points or lines a width with a buffer",
                         not_areas_.detail);
    if (valueless_.count > 0) return fmt::format("the field '{}' is empty in every feature", request_.field);
    if (invalid_.count > 0) return fmt::format("no polygon has an area ({})", invalid_.detail);
    return std::isnan(value_) ? "every polygon is marked as no data" : "the layer has no polygons";
  }

  void warn(const Tally& tally, const std::string& what) {
    if (tally.count == 0) return;
    file_.warnings.push_back(fmt::format("{}: {}: feature {}{}{}", name_, what, tally.first,
                                         tally.detail.empty() ? "" : " (" + tally.detail + ")",
                                         tally.count > 1 ? fmt::format(" and {} more", tally.count - 1) : ""));
  }

  /// None if its field is empty. Some formats keep numbers as text.
  [[nodiscard]] std::optional<double> value_of(OGRFeatureH feature) const {
    if (field_ < 0) return 1;
    if (ECOTONE_GDAL(OGR_F_IsFieldSetAndNotNull)(feature, field_) == 0) return {};
    const std::string text(trim(ECOTONE_GDAL(OGR_F_GetFieldAsString)(feature, field_)));
    if (text.empty()) return {};
    if (request_.classify) return request_.classify(text);
    const OGRFieldType type = ECOTONE_GDAL(OGR_Fld_GetType)(ECOTONE_GDAL(OGR_F_GetFieldDefnRef)(feature, field_));
    if (type == OFTReal || type == OFTInteger || type == OFTInteger64)
      return ECOTONE_GDAL(OGR_F_GetFieldAsDouble)(feature, field_);
    const std::optional<double> number = parse_number(text);
    if (!number)
      refuse("{}: the field '{}' must hold numbers, and in feature {} it is '{}'", name_, request_.field, feature_,
             excerpt(text));
    return number;
  }

  void add_feature(OGRFeatureH feature) {
    feature_ = ECOTONE_GDAL(OGR_F_GetFID)(feature);
    OGRGeometryH geometry = ECOTONE_GDAL(OGR_F_GetGeometryRef)(feature);
    if (geometry == nullptr || ECOTONE_GDAL(OGR_G_IsEmpty)(geometry) != 0) return shapeless_.add(feature_);
    const std::optional<double> value = value_of(feature);
    if (!value) return valueless_.add(feature_);
    value_ = *value;
    if (std::isnan(value_)) return;  // it is marked as no data
    if (ECOTONE_GDAL(OGR_G_HasCurveGeometry)(geometry, 0) == 0) return add_geometry(geometry, false);
    const Handle chords = owned_geometry(ECOTONE_GDAL(OGR_G_GetLinearGeometry)(geometry, arc_step, nullptr));
    if (!chords) refuse("{}: the curves of feature {} cannot be read: {}", name_, feature_, gdal::last_error());
    add_geometry(chords.get(), false);
  }

  void add_geometry(OGRGeometryH geometry, bool is_repaired) {
    const OGRwkbGeometryType type = ECOTONE_GDAL(OGR_GT_Flatten)(ECOTONE_GDAL(OGR_G_GetGeometryType)(geometry));
    if (type == wkbPolygon || type == wkbTriangle) return add_polygon(geometry, is_repaired);
    if (type == wkbPoint || type == wkbLineString) {
      if (!is_repaired) not_areas_.add(feature_, ECOTONE_GDAL(OGR_G_GetGeometryName)(geometry));
      return;
    }
    for (int k = 0; k < ECOTONE_GDAL(OGR_G_GetGeometryCount)(geometry); ++k)
      add_geometry(ECOTONE_GDAL(OGR_G_GetGeometryRef)(geometry, k), is_repaired);
  }

  void add_polygon(OGRGeometryH polygon, bool is_repaired) {
    Outline outline{{}, value_};
    for (int k = 0; k < ECOTONE_GDAL(OGR_G_GetGeometryCount)(polygon); ++k)
      outline.rings.push_back(ring_of(ECOTONE_GDAL(OGR_G_GetGeometryRef)(polygon, k)));
    if (outline.rings.empty()) return;
    if (outline.rings[0].size() < 3) return invalid_.add(feature_, "a ring has fewer than three corners");
    ECOTONE_GDAL(OGR_G_CloseRings)(polygon);
    const bool can_check = ECOTONE_GDAL(OGRGetGEOSVersion)(nullptr, nullptr, nullptr);
    if (can_check && !is_repaired && ECOTONE_GDAL(OGR_G_IsValid)(polygon) == 0) {
      const std::string fault(trim(gdal::last_error()));
      invalid_.add(feature_, fault);
      const Handle repaired = owned_geometry(ECOTONE_GDAL(OGR_G_MakeValid)(polygon));
      if (!repaired)
        refuse("{}: feature {} is not a valid polygon, and cannot be repaired: {}", name_, feature_, fault);
      return add_geometry(repaired.get(), true);
    }
    for (const Vertex& vertex : outline.rings[0]) file_.extent.include(vertex);
    file_.outlines.push_back(std::move(outline));
  }

  /// Heights and measures are dropped.
  [[nodiscard]] Ring ring_of(OGRGeometryH line) const {
    Ring ring(ECOTONE_GDAL(OGR_G_GetPointCount)(line));
    if (ring.empty()) return ring;
    ECOTONE_GDAL(OGR_G_GetPoints)(line, ring[0].data(), sizeof(Vertex), &ring[0][1], sizeof(Vertex), nullptr, 0);
    if (!std::ranges::all_of(ring, [](const Vertex& vertex) { return std::isfinite(vertex[0] + vertex[1]); }))
      refuse("{}: feature {} has a coordinate that is not a number", name_, feature_);
    if (ring.size() > 1 && ring.front() == ring.back()) ring.pop_back();
    return ring;
  }

  const OutlineRequest& request_;
  std::string name_;
  OGRLayerH layer_;
  int field_;
  OutlineFile file_;
  GIntBig feature_ = 0;  ///< the one being read,
  double value_ = 1;     ///< and its value
  Tally not_areas_, shapeless_, valueless_, invalid_;
};

bool can_be_degrees(const Rectangle& extent) {
  const Rectangle globe = Rectangle{{-360, -90}, {360, 90}}.grown(1e-6);
  return globe.contains(extent.low) && globe.contains(extent.high);
}

}  // namespace

OutlineFile read_outlines(const OutlineRequest& request) {
  const gdal::Silence silence;
  const gdal::Dataset dataset = gdal::open(request.path, gdal::Content::vector);
  OGRLayerH layer = choose_layer(dataset.get(), request);
  OutlineFile file = Reader(request, layer).read();
  OGRSpatialReferenceH reference = ECOTONE_GDAL(OGR_L_GetSpatialRef)(layer);
  file.crs = gdal::wkt(reference);
  const bool is_angular = !file.crs.empty() && ECOTONE_GDAL(OSRIsGeographic)(reference) != 0;
  if (is_angular && !can_be_degrees(file.extent)) {  // GeoJSON that names no system is in degrees by definition
    file.crs.clear();
    file.warnings.push_back(
        fmt::format("{}: the file should be in degrees, but reaches from ({}) to ({}), so it is read as having no "
                    "coordinate system",
                    request.path.string(), describe_place(file.extent.low), describe_place(file.extent.high)));
  }
  double tolerance = weld_without_units * file.extent.longer_side();
  if (!file.crs.empty()) {
    const double metres = is_angular ? ECOTONE_GDAL(OSRGetAngularUnits)(reference, nullptr) *
                                           ECOTONE_GDAL(OSRGetSemiMajor)(reference, nullptr)
                                     : ECOTONE_GDAL(OSRGetLinearUnits)(reference, nullptr);
    tolerance = std::min(widest_crack / metres, largest_weld * file.extent.longer_side());
  }
  weld(file.outlines, tolerance);
  return file;
}

}  // namespace ecotone

#else

ecotone::OutlineFile ecotone::read_outlines(const OutlineRequest& request) {
  refuse("{}: this build has no GDAL, which reads polygons; rebuild with it", request.path.string());
}

#endif
