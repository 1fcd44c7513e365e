#pragma once

#include "ecotone/results.hpp"
#include "text/words.hpp"

namespace ecotone {

/// The answers in an ecologist's words, a sentence each. The printed report and the HTML page lead with them.
Words headlines(const Analysis& analysis);
std::string headline(const RunSummary& summary);

/// Aligned columns, indented by two spaces. A long last column wraps.
std::string table(const std::vector<Words>& rows);
std::string wrapped(const std::string& text, std::size_t indent = 0);
/// For example "0.12882564 +- 2e-09".
std::string with_error(double value, double error);

std::string text_of(const Analysis& analysis);

}  // namespace ecotone
