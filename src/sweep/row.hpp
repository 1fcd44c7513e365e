#pragma once

#include "ecotone/results.hpp"
#include "sweep/cases.hpp"

namespace ecotone {

/// A row of sweep.csv without the varied keys: column names and values, starting with `status`.
using Row = std::vector<std::pair<std::string, std::string>>;

bool has_failed(const Row& row);
bool has_disagreement(const Row& row);

/// Does one case on a team, with `simulate` if the task is a run. A failure is a row with its reason; none means that
/// it was stopped. Throws only if output fails. Collective.
std::optional<Row> do_case(const Team& team, SweepSettings::Task task, const std::function<Document()>& make_document,
                           const std::function<RunSummary(const Document&, Specification&)>& simulate);

}  // namespace ecotone
