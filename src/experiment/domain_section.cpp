#include <fmt/core.h>

#include <algorithm>

#include "experiment/sections.hpp"
#include "raster/outlines.hpp"

namespace ecotone {
namespace {

using Range = Parameter::Range;

constexpr const char* comma_hint = "in a list, a decimal comma as in [0,5] makes two entries, so write a decimal point";

/// Formulas share their parts, so a walk through a deeper one could take exponential time.
constexpr int deepest_inspected = 24;
/// Cell counts stay exact in a double.
constexpr double max_cells_per_axis = 1e15;
/// Beside the origin's distance from zero. A cell then still spans some 50,000 distinct coordinates.
constexpr double least_relative_spacing = 1e-11;
/// A cell's volume, up to the third power of these, must neither underflow nor overflow.
constexpr double least_spacing = 1e-100, largest_spacing = 1e100;

/// Whether a formula says yes or no, as opposed to giving a level set of unknown sign.
bool is_condition(const Expression& expression) {
  const Op op = expression.op();
  if (is_logical(op) || expression.is_constant()) return true;
  if (op == Op::variable) return expression.uses(variable::rasters);
  const bool combines =
      op == Op::multiply || op == Op::add || op == Op::subtract || op == Op::min || op == Op::max || op == Op::select;
  if (!combines || !expression.can_switch()) return false;
  return expression.depth() > deepest_inspected ||
         std::all_of(expression.operands().begin(), expression.operands().end(), is_condition);
}

std::vector<Entry> per_axis(const Entry& entry, int dimension) {
  auto entries = entry.items();
  if (std::ssize(entries) != dimension) {
    entry.fail(fmt::format("this has {} entries and the domain's size has {}; give one for each axis ({})",
                           entries.size(), dimension, comma_hint));
  }
  return entries;
}

/// `dimension` is that of the domain's file, if it has one.
DomainRequest read_extent(const Entry& entry, Scope& scope, int dimension) {
  DomainRequest request;
  if (entry["size"]) {
    const auto sizes = entry["size"].items();
    if (sizes.empty() || sizes.size() > 3)
      entry["size"].fail(fmt::format("there are {} entries; give one, two or three ({})", sizes.size(), comma_hint));
    if (entry["file"] && std::ssize(sizes) != dimension)
      entry["size"].fail(fmt::format("the map has {} axes", dimension));
    dimension = static_cast<int>(sizes.size());
    if (entry["cells"] && entry["cells"].items().size() < sizes.size()) {
      entry["size"].fail(fmt::format("size has {} entries and cells has {}; give one for each axis ({})", sizes.size(),
                                     entry["cells"].items().size(), comma_hint));
    }
    Point& size = request.size.emplace(Grid{}.size);
    for (int axis = 0; axis < dimension; ++axis) size[axis] = scope.number(sizes[axis], Range::positive);
  }
  if (entry["cells"]) {
    const auto given = per_axis(entry["cells"], dimension);
    Cell& cells = request.cells.emplace(Grid{}.cells);
    for (int axis = 0; axis < dimension; ++axis) cells[axis] = scope.whole_number(given[axis], 1, max_cells_per_axis);
  }
  if (entry["origin"]) {
    const auto given = per_axis(entry["origin"], dimension);
    Point& origin = request.origin.emplace();
    for (int axis = 0; axis < dimension; ++axis) origin[axis] = scope.number(given[axis]);
  }
  if (entry["cell_size"]) {
    if (entry["cells"]) entry["cell_size"].fail("give either this or 'cells'");
    request.cell_size = scope.number(entry["cell_size"], Range::positive);
  }
  request.dimension = dimension;
  return request;
}

void check_precision(const Entry& entry, const Grid& grid) {
  for (int axis = 0; axis < grid.dimension; ++axis) {
    const double spacing = grid.spacing(axis);
    if (spacing > least_relative_spacing * std::abs(grid.origin[axis]) && spacing > least_spacing &&
        spacing < largest_spacing)
      continue;
    entry.fail(fmt::format("cells of width {:.3g} at {:.3g} are beyond double precision; rescale or move the origin",
                           spacing, grid.origin[axis]));
  }
}

Condition read_condition(const Entry& entry, Scope& scope) {
  enum Type { neumann, dirichlet, periodic, robin };
  const Words types{"neumann|noflux|zeroflux|reflecting", "dirichlet|absorbing", "periodic", "robin"};
  Condition condition;
  const bool is_map = entry.is(Node::Kind::map);
  if (is_map) entry.allow({"type", "beta", "a", "b", "value"});
  const bool has_weights = entry.has("a") || entry.has("b"), has_beta = entry.has("beta");
  const bool is_implied = !entry.has("type") && (has_weights || has_beta);
  const std::size_t type =
      is_implied ? std::size_t{robin} : (is_map ? entry["type"].required("dirichlet") : entry).choice(types);
  if (type == periodic) {
    if (is_map && entry.members().size() > 1) entry.fail("a periodic boundary takes no other keys");
    condition.periodic = true;
    return condition;
  }
  if (type == robin && has_weights == has_beta)
    entry.fail("a Robin boundary takes either beta, or a and b, as in {type: robin, beta: 0.5}");
  if (type != robin && has_weights) entry.fail("a and b belong to 'type: robin'");

  condition.a = type == dirichlet ? 1 : 0;
  if (has_beta) {
    const double beta = scope.number(entry["beta"]);
    if (beta < 0 || beta > 1)
      entry["beta"].fail(fmt::format("it is {} and must lie between 0 (Neumann) and 1 (Dirichlet)", beta));
    if (type != robin && beta != condition.a)
      entry["beta"].fail(fmt::format("it contradicts the type, which means beta = {}; use 'type: robin'", condition.a));
    condition.a = beta;
  }
  condition.b = 1 - condition.a;
  if (entry.has("value")) condition.value = scope.quantity(entry["value"], scope.space() | variable::time);
  if (has_weights) {
    const double a = scope.number(entry["a"].required("1")), b = scope.number(entry["b"].required("1"));
    if (a * b < 0 || a + b == 0)
      entry.fail("a and b must have the same sign and not both be zero; n is the outward normal");
    condition.a = a / (a + b);
    condition.b = b / (a + b);
    condition.value.value = condition.value.value / (a + b);
  }
  return condition;
}

Boundary read_boundary(const Entry& entry, Scope& scope, Domain& domain) {
  const Words faces{"x_min", "x_max", "y_min", "y_max", "z_min", "z_max", "edge", "all"};
  const bool by_face =
      std::any_of(faces.begin(), faces.end(), [&](const std::string& face) { return entry.has(face); });
  if (entry.is(Node::Kind::map) && !by_face) {
    Words keys = faces;
    keys.insert(keys.end(), {"type", "beta", "a", "b", "value"});
    entry.allow(keys);
  }
  if (by_face) entry.allow(faces);
  const Entry common = by_face ? entry["all"] : entry;
  Boundary boundary;
  if (common) boundary.fill(read_condition(common, scope));
  if (boundary[edge].periodic) boundary[edge] = {};
  for (int face = 0; face <= edge; ++face) {
    if (!entry.has(faces[face])) continue;
    const Entry given = entry[faces[face]];
    const int dimension = domain.grid.dimension;
    if (dimension > 0 && face == edge && !domain.inside)
      given.fail("the domain has no shape and so no edge; use 'all' or the faces x_min, x_max, ...");
    if (dimension > 0 && face < edge && face / 2 >= dimension)
      given.fail(fmt::format("a {}D domain has no such face", dimension));
    boundary.at(face) = read_condition(given, scope);
    if (face == edge && boundary[edge].periodic) given.fail("the edge of a shape cannot be periodic");
  }
  for (int face = 2 * domain.grid.dimension; face < edge; ++face) boundary.at(face) = {};
  std::string kinds;
  for (const int face : domain.faces()) {
    const Condition& condition = boundary.at(face);
    kinds += condition.periodic ? "periodic " : fmt::format("{} ", condition.a);
    if (face == edge || !condition.periodic) continue;
    if (!boundary.at(face ^ 1).periodic)
      entry.fail(fmt::format("{} is periodic, so {} must be periodic too", faces[face], faces[face ^ 1]));
    domain.periodic.at(face / 2) = true;
  }
  scope.identify(entry.path(), kinds);
  if (!entry && domain.grid.dimension > 0) scope.complete(entry, "neumann");
  return boundary;
}

}  // namespace

void read_domain(const Entry& entry, Scope& scope, Specification& specification) {
  if (!entry) return;
  const Words keys_of_file{"dataset", "band", "layer", "field", "classes", "column", "nodata"};
  Words keys{"size", "cells", "cell_size", "origin", "inside", "crs", "file"};
  keys.insert(keys.end(), keys_of_file.begin(), keys_of_file.end());
  entry.allow(keys);
  Domain& domain = specification.domain;
  domain.where = entry.where();
  std::optional<RasterSource> file;
  if (entry["file"]) {
    if (entry["field"] && !entry["classes"])
      entry["field"].fail("add 'classes', to say which of its values are habitat");
    file = scope.maps().open(entry);
    if (file->grid.dimension == 0) entry["file"].fail("the dataset is a single number, not a grid");
  } else {
    entry["size"].required("[10, 8]");
    if (!entry["cell_size"]) entry["cells"].required("[200, 160]");
    for (const std::string& key : keys_of_file) {
      if (entry[key]) entry[key].fail("this belongs with 'file'");
    }
  }
  scope.maps().lay_out_domain(entry, read_extent(entry, scope, file ? file->grid.dimension : 0),
                              file ? &*file : nullptr);
  check_precision(entry, domain.grid);
  if (file) {
    const Expression pixel = scope.maps().add(entry, *file);
    // A pixel of 0 is habitat too, and only no-data is not equal to itself.
    domain.inside = {file->outlines ? pixel : call(Op::equal, pixel, pixel), entry["file"].where()};
  }
  for (int axis = 0; axis < domain.grid.dimension; ++axis) {
    scope.identify({"domain", "origin", std::to_string(axis)}, fmt::format("{}", domain.grid.origin[axis]));
  }
  if (entry["inside"]) {
    Quantity inside = scope.quantity(entry["inside"], scope.space());
    if (!is_condition(inside.value)) entry["inside"].fail("this must be a condition, such as \"x^2 + y^2 < 1\"");
    if (domain.inside) inside.value = call(Op::logical_and, domain.inside->value, inside.value);
    domain.inside = inside;
  }
  if (domain.inside) {
    warn_of_unresolved_outlines(domain.inside->value, specification.rasters, domain.grid, MapFrame::of(domain.frame),
                                specification.warnings);
  }
}

Transport read_transport(const Entry& entry, Scope& scope, Domain& domain) {
  Transport transport;
  if (entry["diffusion"]) transport.diffusion = scope.quantity(entry["diffusion"], scope.space(), Range::non_negative);
  transport.boundary = read_boundary(entry["boundary"], scope, domain);
  return transport;
}

}  // namespace ecotone
