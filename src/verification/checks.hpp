#pragma once

#include "space/problem.hpp"
#include "verification/predictions.hpp"

namespace ecotone {

using Checks = std::vector<Check>;

inline constexpr const char* too_short = "the run is too short to tell";
inline constexpr const char* signs_differ = "on this grid an invasion rate has the other sign, so a run shows nothing";
inline constexpr const char* persistence_title = "persistence (1 yes, 0 no)";

/// Agrees within the tolerance; otherwise disagrees if the observation is final, and is inconclusive if not.
Check compare(std::string name, double predicted, double observed, double tolerance, bool is_final = true);
/// The same for a prediction of yes or no, written 1 or 0.
Check compare(std::string name, bool predicted, bool observed, bool is_final = true);
Check inconclusive(std::string name, std::optional<double> predicted, std::string reason);

/// Runs some tests. A numerical failure becomes an inconclusive check, and the status.
void attempt(const std::function<void()>& tests, Verification& result);

/// Each adds its checks to the list. All collective.
void check_invasions(const Predictions& predictions, Problem& problem, Checks& checks);
void check_linear_growth(const Predictions& predictions, Problem& problem, Checks& checks);
void check_long_run(const Predictions& predictions, Problem& problem, Checks& checks);
/// What `check_long_run` tests of the reactions alone, for a habitat that is simulated only patch by patch.
void check_reactions_alone(const Predictions& predictions, const Team& team, Checks& checks);

}  // namespace ecotone
