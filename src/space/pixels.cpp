#include "space/pixels.hpp"

#include <cmath>

namespace ecotone {

VariableSet outline_variables(const Specification& specification) {
  VariableSet set = 0;
  for (int k = 0; k < std::ssize(specification.rasters); ++k)
    set |= specification.rasters[k].polygons ? variable::only(variable::first_raster + k) : 0;
  return set;
}

VariableSet pixel_variables(const Specification& specification) {
  return variable::rasters & ~outline_variables(specification);
}

bool has_pixel_edges_on_faces(const Specification& specification, VariableSet variables, const Grid& grid) {
  constexpr double rounding = 1e-6;  // of a cell
  const auto is_whole = [](double cells) { return std::abs(cells - std::round(cells)) < rounding; };
  variables &= pixel_variables(specification);
  for (int k = 0; k < std::ssize(specification.rasters); ++k) {
    if ((variables & variable::only(variable::first_raster + k)) == 0) continue;
    const Grid& pixels = specification.rasters[k].grid;
    for (int axis = 0; axis < pixels.dimension; ++axis) {
      if (!is_whole(pixels.spacing(axis) / grid.spacing(axis)) ||
          !is_whole((pixels.origin[axis] - grid.origin[axis]) / grid.spacing(axis)))
        return false;
    }
  }
  return true;
}

bool is_drawn_in_cells(const Specification& specification, const Grid& grid) {
  const auto& inside = specification.domain.inside;
  if (!inside) return false;
  const VariableSet used = inside->value.variables();
  return used != 0 && (used & ~pixel_variables(specification)) == 0 &&
         has_pixel_edges_on_faces(specification, used, grid);
}

}  // namespace ecotone
