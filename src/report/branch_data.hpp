#pragma once

#include "output/json.hpp"
#include "space/problem.hpp"

namespace ecotone {

/// Where `continue` keeps a small picture of each uneven point, for the report.
inline constexpr const char* previews_file = "branches/previews.json";

/// One of those: a few of the cells, as 16-bit values, and the middle plane in 3D. On the first rank. Collective.
Json field_preview(const Problem& problem, const Fields& fields);

/// As many of a diagram's previews as fit the page, with null for the others. Those of its frames go last.
Json thinned_previews(Json previews, const Json& diagram);

}  // namespace ecotone
