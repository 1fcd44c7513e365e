#pragma once

#include <nlohmann/json.hpp>

#include "ecotone/results.hpp"

namespace ecotone {

using Json = nlohmann::ordered_json;

/// The documents that --json prints. A quantity that does not exist is null, with a reason beside it.
Json json_of(const RunSummary& summary);
Json json_of(const Analysis& analysis);
Json json_of(const Eigenvalues& eigenvalues);
Json json_of(const Thresholds& thresholds);
Json json_of(const Verification& verification);
Json json_of(const SweepSummary& summary);
Json json_of(const Plan& plan);

/// An empty object for large members. One that outgrows its room copies them all.
Json roomy_object();

/// Bytes that are not UTF-8, as a path may hold, are replaced.
std::string dump(const Json& document, int indent = 2);

/// The script that opens a run's fields in ParaView.
std::string paraview_script(const Json& settings);

}  // namespace ecotone
