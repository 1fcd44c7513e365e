#pragma once

#include "experiment/specification.hpp"

namespace ecotone {

/// The variables of the maps that are made of pixels, and of those that are outlines.
VariableSet pixel_variables(const Specification& specification);
VariableSet outline_variables(const Specification& specification);

/// Whether each pixel of the rasters among `variables` is made of whole cells.
bool has_pixel_edges_on_faces(const Specification& specification, VariableSet variables, const Grid& grid);

/// Whether the habitat's shape comes from rasters alone, and each cell is wholly in or out of it.
bool is_drawn_in_cells(const Specification& specification, const Grid& grid);

}  // namespace ecotone
