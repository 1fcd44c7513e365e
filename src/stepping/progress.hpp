#pragma once

#include <map>

#include "space/problem.hpp"

namespace ecotone {

struct Stride {
  double time = 0, step = 0;
  bool operator==(const Stride&) const = default;
};

/// Everything about a run in progress but its fields, the same on every rank. A checkpoint stores all of it.
struct Progress {
  struct Extremes {
    double min = 0, max = 0;
    double scale = 0;  ///< the size that errors are measured against
    double rate = 0;   ///< the largest |w_t| in the last step
  };

  double time = 0;
  double next_step = 0;  ///< 0 asks for a fresh start
  double last_step = 0;
  double accurate_step = 0;  ///< what the error alone would allow
  std::vector<Extremes> species;

  double stiffness = 0;  ///< about the spectral radius of the reactions' Jacobian
  double growth = 0;     ///< its fastest growth or oscillation
  double thinnest = 0;   ///< in a shape, the least share of its scale that a species has in a whole cell
  double pace_time = 0, pace_steps = 0;  ///< when those were measured
  double steps_favouring_implicit = 0, switched = 0;

  /// For the multistep method: how many differences are stored, and the times back to earlier steps.
  double levels = 1;
  std::array<double, 5> past{};
  Stride begun;  ///< a step whose reactions have been evaluated already

  double steps = 0, rejected_steps = 0, stencil_passes = 0, linear_solves = 0, linear_iterations = 0;
  double clipped_values = 0, largest_clipped = 0;

  /// Each number under a name that stays the same from release to release.
  [[nodiscard]] std::map<std::string, double> to_numbers() const;
  /// A number that is missing is zero.
  static Progress from_numbers(const std::map<std::string, double>& numbers, int species);

 private:
  std::map<std::string, double*> by_name();
};

/// Errors are relative to |w| plus this. By default it is a share of the species' largest value, so that no unit of
/// density is built in.
inline double error_floor(const TimeSettings& settings, double scale) {
  return std::max(settings.absolute_tolerance ? *settings.absolute_tolerance / settings.tolerance : 0.01 * scale,
                  1e-280);
}

/// What one rank saw of one species in a step.
struct Survey {
  double min = std::numeric_limits<double>::infinity(), max = -std::numeric_limits<double>::infinity();
  double change = 0;
};

/// A density below this is clipped. Smaller undershoots stay, which conserves mass, and count as zero in the reactions.
double clipping_level(const Problem& problem, const Progress& progress, int species, double tolerance);

/// Sets a species' values below `level` to zero in each of the arrays, and counts them. Collective.
void clip(const Problem& problem, double level, const std::vector<std::span<double>>& arrays, Progress& progress);

/// Combines the ranks' surveys after a step of the given length. Collective.
void record_surveys(const Problem& problem, const std::vector<Survey>& surveys, double step, Progress& progress);

/// Throws a numerical failure that says when, where and why. `badness` has a value for each owned cell and species,
/// and the place reported is that of the worst. Collective.
[[noreturn]] void fail_step(const Problem& problem, const Progress& progress, const std::string& why,
                            const std::function<double(int, const Cell&, Index)>& badness);

}  // namespace ecotone
