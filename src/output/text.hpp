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

/// A list of up to this many rows, and one, is shown whole. A longer one is cut or summed up.
constexpr std::size_t most_rows = 12;
/// The first rows of a table, and how many more there are.
std::string first_rows(std::vector<Words> rows, std::size_t most = most_rows);
/// The same under a title. Nothing if there are no rows.
std::string section(const std::string& title, std::vector<Words> rows, std::size_t most = most_rows);
std::string notes_text(const Words& notes);
/// A row for each key, and a column for each named rate that has derivatives.
std::string sensitivity_section(const std::vector<std::pair<std::string, Sensitivity>>& rates);

std::string text_of(const Analysis& analysis);
std::string text_of(const Eigenvalues& result);
std::string text_of(const Thresholds& result);
std::string text_of(const Verification& result);

}  // namespace ecotone
