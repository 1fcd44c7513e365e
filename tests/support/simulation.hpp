#pragma once

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <cmath>
#include <functional>
#include <numbers>

#include "ecotone/ecotone.hpp"
#include "space/problem.hpp"
#include "stepping/integrator.hpp"

namespace ecotone {

using std::numbers::pi;
using Overrides = std::vector<std::pair<std::string, std::string>>;

Experiment experiment(const std::string& yaml, const Overrides& overrides = {});

/// An experiment stepped in memory, as `run` steps it.
class Simulation {
 public:
  explicit Simulation(const Experiment& source, MPI_Comm comm = MPI_COMM_WORLD);

  /// To `time.end`.
  Simulation& finish();
  /// The whole grid, x fastest, on every rank.
  std::vector<double> field(int species);
  Statistics figures(int species);
  /// Over the habitat's cell centres.
  double largest_error(int species, const std::function<double(const Point&)>& exact);

  Specification specification;
  Problem problem;
  Integrator integrator;
};

double largest_difference(const std::vector<double>& a, const std::vector<double>& b);
/// The message of the bad-input error that the work throws, or a sentence saying that it threw none.
std::string refusal(const std::function<void()>& work);
/// Fails the test if there is no such invasion.
Estimate invasion_rate(const Permanence& permanence, const std::string& species, const std::string& resident = "");

#define EXPECT_RELATIVE(value, expected, tolerance) EXPECT_NEAR(value, expected, (tolerance)*std::abs(expected))

inline const std::string beddington =
    "model: {name: beddington-deangelis, parameters: {A: 2, B: 1, C: 0.5, D: 0.3, E: 1}}\n";
inline const std::string leslie_gower_kinetics =
    "model: {name: leslie-gower, parameters: {alpha: 1, beta: 0.05, omega: 0.2, gamma: 0.5, b: 0.05}}\n";

}  // namespace ecotone
