#pragma once

#include "commands/study.hpp"

namespace ecotone {

/// A row of sweep.csv without the varied keys: column names and values, starting with `status`.
using Row = std::vector<std::pair<std::string, std::string>>;

/// The index along each axis of a case. The last axis varies fastest.
std::vector<std::size_t> case_position(const SweepSettings& sweep, std::int64_t number);
Document case_document(const Document& base, const SweepSettings& sweep, std::int64_t number);
Purpose purpose_of(const SweepSettings& sweep);
std::int64_t case_count(const SweepSettings& sweep);

/// Refuses a fault that every one of a spread of cases shares, since that is a fault of the file. Collective.
void check_cases(const Study& study, const SweepSettings& sweep);

/// Does one case on a team. A failure is a row with its reason; none means that it was stopped. Throws only if
/// output fails. Collective.
std::optional<Row> do_case(const Team& team, const Study& study, const SweepSettings& sweep, std::int64_t number);

/// Collective over the whole study.
SweepSummary run_sweep(Study& study);

}  // namespace ecotone
