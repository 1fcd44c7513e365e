#pragma once

#include "space/problem.hpp"
#include "verification/predictions.hpp"

namespace ecotone {

using Checks = std::vector<Check>;

inline constexpr const char* too_short = "the run is too short to tell";

/// Agrees within the tolerance; otherwise disagrees if the observation is final, and is inconclusive if not.
Check compare(std::string name, double predicted, double observed, double tolerance, bool is_final = true);
/// The same for a prediction of yes or no, written 1 or 0.
Check compare(std::string name, bool predicted, bool observed, bool is_final = true);
Check inconclusive(std::string name, std::optional<double> predicted, std::string reason);

/// Each adds its checks to the list. All collective.
void check_invasions(const Predictions& predictions, Problem& problem, Checks& checks);
void check_linear_growth(const Predictions& predictions, Problem& problem, Checks& checks);
void check_long_run(const Predictions& predictions, Problem& problem, Checks& checks);

}  // namespace ecotone
