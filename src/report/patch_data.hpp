#pragma once

#include <filesystem>

#include "output/json.hpp"

namespace ecotone {

/// The patch in each cell of a stored analysis in two dimensions, as runs of equal numbers. Null if it has no such map.
Json patch_map_data(const std::filesystem::path& directory);

/// The text of patches.csv by columns, with every row. Null unless there are several patches.
Json patch_table_data(std::string_view text, const std::string& source);

Json verdict_legend();

}  // namespace ecotone
