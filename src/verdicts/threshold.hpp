#pragma once

#include "petsc/collective.hpp"
#include "solvers/crossings.hpp"
#include "verdicts/permanence.hpp"

namespace ecotone {

/// An experiment as a function of one key.
class Family {
 public:
  Family(const Team& ranks, Document document, const std::string& key, double from, double to);
  /// Collective.
  [[nodiscard]] Specification at(double value) const;

  Team team;
  double low, high;

 private:
  Document document_;
  Words path_;
};

/// Where the steady states are uniform: thresholds from the equilibria and the dispersion relation.
void add_uniform_thresholds(const Family& family, Thresholds& result);
/// Where they are not: invasion thresholds, and bifurcations of the coexistence steady state. Each is found on several
/// grids and extrapolated.
void add_invasion_thresholds(const Family& family, Thresholds& result);
void add_steady_state_thresholds(const Family& family, Thresholds& result);

/// Describes the crossing of an invasion rate from the verdicts just below and above it.
Threshold invasion_threshold(const std::string& invasion, const Permanence& below, const Permanence& above);

/// Collective.
Thresholds find_thresholds(const Team& team, const Document& document, const std::string& key, double low, double high);

}  // namespace ecotone
