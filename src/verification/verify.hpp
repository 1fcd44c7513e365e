#pragma once

#include "simulation/trace.hpp"

namespace ecotone {

/// The predictions to test, and what each test needs. Every observation comes from time stepping.
struct Examination {
  const Team& team;
  const Specification& specification;
  Analysis predicted;
  Theory theory;
  double pace = 1;     ///< a typical rate of the problem
  double slowest = 1;  ///< the slowest rate that matters

  /// `time.end`, or without one a time that should be long enough.
  [[nodiscard]] double duration() const { return specification.time.end.value_or(400 / slowest); }
  [[nodiscard]] TimeSettings settings() const;
  /// A density that is typical of a species.
  [[nodiscard]] double scale(int species) const;
  /// The same experiment with no domain.
  [[nodiscard]] Specification well_mixed() const;
};

/// Sets a species to one value throughout the habitat.
void fill_uniform(const Problem& problem, double value, std::span<double> field);

/// Agrees within the tolerance; otherwise disagrees if the observation is final, and is inconclusive if not.
Check compare(std::string name, double predicted, double observed, double tolerance, bool is_final = true);

/// All collective.
void check_invasions(const Examination& examination, Problem& problem, std::vector<Check>& checks);
void check_linear_growth(const Examination& examination, Problem& problem, std::vector<Check>& checks);
void check_long_run(const Examination& examination, Problem& problem, std::vector<Check>& checks);

/// `predictions` is a JSON document as from `analyze`, or empty; its values replace the computed ones.
Verification verify_predictions(const Team& team, const Specification& specification, const std::string& predictions,
                                Analysis* analysis = nullptr);

}  // namespace ecotone
