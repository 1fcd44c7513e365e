#pragma once

#include "space/habitat.hpp"

namespace ecotone {

/// The diffusion operator L without boundary values, laid out for the kernels. A wall is a ghost cell that mirrors
/// its neighbour, so the cells of a box all take one vector loop. Cells at a shaped rim take a scalar one.
struct Stencil {
  struct Run {
    Index low, high;  ///< in x
  };
  struct Irregular {
    Index x;
    std::array<double, 6> links;
    double loss;
  };

  const Partition* partition = nullptr;
  Periodicity periodic{};
  bool fills_box = true;
  Point links{};               ///< d/h^2, for constant d
  std::array<Array, 3> faces;  ///< otherwise d/h^2 on each cell's lower face, padded
  std::array<double, 6> mirror{};
  /// Row r of the padded box has the runs and irregular cells from entry r to entry r + 1.
  std::vector<std::pair<int, int>> row_starts;
  std::vector<Run> runs;
  std::vector<Irregular> irregular;

  /// result += scale L values, from differences, so that a constant gives exactly zero. Both are padded. Collective.
  void add_product(double* values, double scale, double* result) const;
};

/// q(j+1) = (shift + scale L) q(j) - q(j-1) + gains(j) r, from q(0) = 0 and q(1) = gains(0) r.
struct Recurrence {
  double shift = 0, scale = 0;
  std::vector<double> gains;
};

/// Is told of owned rows of the result, while they are still in cache.
using RowsDone = std::function<void(const Box&, const double*)>;

/// Adds gamma L w to r, then runs the recurrence to its end, all in few sweeps over memory. It overwrites w, and
/// returns whichever of the three padded arrays holds the result. Collective.
double* run_recurrence(const Stencil& stencil, const Recurrence& recurrence, double gamma, double* r, double* w,
                       double* spare, const RowsDone& done);

}  // namespace ecotone
