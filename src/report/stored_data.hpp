#pragma once

#include <filesystem>

#include "output/json.hpp"
#include "text/words.hpp"

namespace ecotone {

/// The HDF5 frames of a series, thinned in time and space to fit the page, as 16-bit values. The middle plane in 3D.
/// Null if there are none.
Json field_data(const std::filesystem::path& folder, const Words& names = {});

/// Rows of text, the first of them the header, by columns. `source` is for messages.
Json column_data(const std::vector<Words>& rows, const std::string& source, bool cuts_text = false);

/// A CSV file by columns, thinned evenly to at most so many values. Null if there is none.
Json table_data(const std::filesystem::path& path, std::size_t most_values);

/// One field as 16-bit levels between its extremes. The top level marks a cell whose `habitat`, if given, is zero.
Json quantised(const std::vector<double>& values, const std::vector<double>& habitat);

std::string base64(std::string_view bytes);

}  // namespace ecotone
