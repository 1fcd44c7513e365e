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

}  // namespace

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

}  // namespace ecotone
