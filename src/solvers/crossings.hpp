#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace ecotone {

/// What a system looks like at one value of a parameter.
struct Sample {
  std::string structure;                     ///< anything discrete, such as how many equilibria there are
  std::map<std::string, double> indicators;  ///< continuous quantities whose signs matter; NaN is left out
};
using Probe = std::function<Sample(double)>;

/// A change between two close values: of an indicator's sign, or with no name of the structure.
struct Crossing {
  std::string indicator;
  double low, high;
  double reach_low, reach_high;  ///< the samples on either side
};

/// Evenly spaced points, and also points at equal ratios where the range spans decades or nears zero.
std::vector<double> scan_points(double low, double high, int linear, int per_decade, double decades_to_zero);

/// Every crossing that the points reveal. Where an indicator dips towards zero between them, the dip is followed,
/// so that a narrow window is found too.
std::vector<Crossing> find_crossings(const Probe& probe, const std::vector<double>& points, double tolerance,
                                     double structure_tolerance);

/// The same crossing under a slightly different probe, such as a finer grid. Searches outwards from `start`.
std::optional<Crossing> follow_crossing(const Probe& probe, const Crossing& crossing, double start, double first_step,
                                        double tolerance);

}  // namespace ecotone
