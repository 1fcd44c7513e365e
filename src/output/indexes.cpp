#include "output/indexes.hpp"

#include <fmt/core.h>

#include <pugixml.hpp>
#include <sstream>

namespace ecotone {
namespace {

using Attributes = std::initializer_list<std::pair<const char*, std::string>>;

pugi::xml_node add(pugi::xml_node parent, const char* tag, Attributes attributes = {}, const std::string& text = {}) {
  pugi::xml_node node = parent.append_child(tag);
  for (const auto& [name, value] : attributes) node.append_attribute(name) = value.c_str();
  if (!text.empty()) node.text() = text.c_str();
  return node;
}

std::string serialised(const pugi::xml_document& document) {
  std::ostringstream text;
  document.save(text, " ");
  return text.str();
}

/// f(axis) for each of the axes, with spaces between.
template <class Function>
std::string listed(std::initializer_list<int> axes, const Function& value) {
  Words words;
  for (const int axis : axes) words.push_back(fmt::format("{}", value(axis)));
  return join(words, " ");
}

std::string vtk_extent(const Box& box, int dimension) {
  return listed({0, 1, 2}, [&](int axis) {
    return axis < dimension ? fmt::format("{} {}", box.low[axis], box.high[axis]) : "0 0";
  });
}

}  // namespace

/// Always a 3D mesh, one cell thick about zero along the missing axes. ParaView's readers put a 2D mesh in the y-z
/// plane, and one of them finds no cell values on a flat 3D mesh.
std::string xdmf_index(const Problem& problem, const Words& fields, const std::vector<IndexEntry>& frames) {
  Grid grid = shown_grid(problem);
  for (int axis = grid.dimension; axis < 3; ++axis) {
    grid.size[axis] = grid.spacing(0);
    grid.origin[axis] = -grid.size[axis] / 2;
  }
  Words names = fields;
  if (problem.habitat().is_shaped()) names.insert(names.end(), {"habitat", "vtkGhostType"});
  const std::string points = listed({2, 1, 0}, [&](int axis) { return grid.cells[axis] + 1; });
  const std::string cells = listed({2, 1, 0}, [&](int axis) { return grid.cells[axis]; });
  const Attributes triple{{"Dimensions", "3"}, {"NumberType", "Float"}, {"Precision", "8"}, {"Format", "XML"}};

  pugi::xml_document document;
  const auto series = add(add(add(document, "Xdmf", {{"Version", "2.0"}}), "Domain"), "Grid",
                          {{"Name", "fields"}, {"GridType", "Collection"}, {"CollectionType", "Temporal"}});
  for (const auto& [time, file] : frames) {
    const auto frame = add(series, "Grid", {{"Name", "fields"}, {"GridType", "Uniform"}});
    add(frame, "Time", {{"Value", fmt::format("{}", time)}});
    add(frame, "Topology", {{"TopologyType", "3DCoRectMesh"}, {"Dimensions", points}});
    const auto geometry = add(frame, "Geometry", {{"GeometryType", "ORIGIN_DXDYDZ"}});
    add(geometry, "DataItem", triple, listed({2, 1, 0}, [&](int axis) { return grid.origin[axis]; }));
    add(geometry, "DataItem", triple, listed({2, 1, 0}, [&](int axis) { return grid.spacing(axis); }));
    for (const auto& name : names) {
      const bool is_mark = name == "vtkGhostType";
      add(add(frame, "Attribute", {{"Name", name}, {"AttributeType", "Scalar"}, {"Center", "Cell"}}), "DataItem",
          {{"Dimensions", cells},
           {"NumberType", is_mark ? "UChar" : "Float"},
           {"Precision", is_mark ? "1" : "8"},
           {"Format", "HDF"}},
          fmt::format("{}:/{}", file, name));
    }
  }
  return serialised(document);
}

std::string pvd_index(const std::vector<IndexEntry>& frames) {
  pugi::xml_document document;
  const auto collection = add(add(document, "VTKFile", {{"type", "Collection"}, {"version", "1.0"}}), "Collection");
  for (const auto& [time, file] : frames)
    add(collection, "DataSet", {{"timestep", fmt::format("{}", time)}, {"part", "0"}, {"file", file}});
  return serialised(document);
}

std::string pvti_index(const Problem& problem, const NamedFields& fields, const Words& pieces) {
  const Grid grid = shown_grid(problem);
  pugi::xml_document document;
  const auto image = add(add(document, "VTKFile", {{"type", "PImageData"}, {"version", "1.0"}}), "PImageData",
                         {{"WholeExtent", vtk_extent(grid.all(), grid.dimension)},
                          {"GhostLevel", "0"},
                          {"Origin", listed({0, 1, 2}, [&](int axis) { return grid.origin[axis]; })},
                          {"Spacing", listed({0, 1, 2}, [&](int axis) { return grid.spacing(axis); })}});
  const auto data = add(image, "PCellData");
  for (const auto& field : fields)
    add(data, "PDataArray", {{"type", field.type == hdf5::Type::uint8 ? "UInt8" : "Float64"}, {"Name", field.name}});
  for (int rank = 0; rank < std::ssize(pieces); ++rank) {
    add(image, "Piece",
        {{"Extent", vtk_extent(problem.partition().owned_by(rank), grid.dimension)},
         {"Source", std::filesystem::path(pieces[rank]).filename().string()}});
  }
  return serialised(document);
}

}  // namespace ecotone
