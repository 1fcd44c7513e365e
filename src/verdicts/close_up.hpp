#pragma once

#include "space/problem.hpp"

namespace ecotone {

/// The spectral abscissa of a steady state in a small window, whose faces are held at that state.
struct CloseUp {
  double on_grid = 0, refined = 0;  ///< on the problem's own cells, and on cells half as wide
  double solver_error = 0;
};

/// In a ragged habitat the leading mode often lives in one pocket, which a coarser grid misdraws, and a finer one
/// cannot be afforded for. This refines around a point alone, in the first of ever larger windows whose abscissa on the
/// problem's own cells is at least `least`. None if that would take much of the patch, or a state is not found.
/// `state` is on all owned cells. Collective.
std::optional<CloseUp> close_up(const Problem& problem, const Fields& state, const Point& centre, double least);

}  // namespace ecotone
