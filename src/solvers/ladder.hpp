#pragma once

#include "space/problem.hpp"
#include "space/region.hpp"

namespace ecotone {

/// Three grids, each twice as fine as the last, near the experiment's own. Small grids are refined, which improves the
/// estimates at little cost; large ones are coarsened.
enum class Effort {
  scalar,  ///< equations for one species, which multigrid solves at any size
  coupled  ///< several species at once, by factorisation, which bounds the size
};
std::array<Grid, 3> ladder_grids(const Specification& specification, Effort effort);

/// Richardson extrapolation with the observed order, from values on those grids; NaN marks a missing one. `smooth`
/// says that the error should be a series in h^2, and `noise` is the error of each value.
Estimate extrapolate(const std::array<double, 3>& values, bool smooth, double noise);
bool is_smooth(const Specification& specification);

/// The problem on those grids, and on the experiment's own if that is not among them. Collective.
class Ladder {
 public:
  struct Rung {
    std::unique_ptr<Problem> problem;
    std::vector<Region> regions;
    std::vector<int> matches;  ///< for each patch of the reference grid, its region here or -1

    [[nodiscard]] const Region* patch(std::size_t number) const {
      return matches[number] < 0 ? nullptr : &regions[matches[number]];
    }
  };

  Ladder(const Team& team, const Specification& specification, Effort effort);

  /// Coarsest first.
  [[nodiscard]] const std::vector<Rung>& rungs() const { return rungs_; }
  /// The experiment's own grid, or the finest where that is too large.
  [[nodiscard]] const Rung& reference() const { return rungs_[reference_]; }
  [[nodiscard]] std::size_t reference_index() const { return reference_; }
  [[nodiscard]] std::size_t patches() const { return reference().regions.size(); }
  /// From one value a rung.
  [[nodiscard]] Estimate estimate(const std::vector<double>& values, double noise) const;

 private:
  std::vector<Rung> rungs_;
  std::size_t reference_ = 2;
  bool has_own_grid_ = false, smooth_;
};

/// Interpolates owned values linearly from one grid to another of the same domain, skipping zeros outside the habitat.
std::vector<double> interpolate(const Problem& from, std::span<const double> values, const Problem& to);

}  // namespace ecotone
