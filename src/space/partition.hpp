#pragma once

#include "formula/simd.hpp"
#include "petsc/collective.hpp"
#include "raster/box.hpp"

namespace ecotone {

using Periodicity = std::array<bool, 3>;

/// The cell across face 2 axis + side.
inline Cell across(Cell cell, int face) {
  cell[face / 2] += face % 2 == 0 ? -1 : 1;
  return cell;
}

/// How many ranks lie along each axis: as many in all as the grid allows, with the least surface between them.
Cell choose_process_grid(const Grid& grid, int ranks);

/// This rank's block of the grid, and the layout of arrays that pad it with ghost cells. Blocks are ordered as a
/// DMDA orders them. Ranks beyond the process grid own nothing.
class Partition {
 public:
  Partition(const Team& team, const Grid& grid, const Periodicity& periodic);

  [[nodiscard]] const Team& team() const { return team_; }
  [[nodiscard]] const Grid& grid() const { return grid_; }
  [[nodiscard]] const Periodicity& periodic() const { return periodic_; }
  [[nodiscard]] const Cell& ranks() const { return ranks_; }
  [[nodiscard]] const Box& owned() const { return owned_; }
  [[nodiscard]] Box owned_by(int rank) const;
  [[nodiscard]] const Box& padded() const { return padded_; }
  /// The ghost layers on a side that has a neighbour, and so the stencil passes that one exchange pays for.
  [[nodiscard]] int depth() const { return depth_; }

  [[nodiscard]] const Cell& strides() const { return strides_; }
  [[nodiscard]] Index offset(const Cell& cell) const {
    return base_ + cell[0] + strides_[1] * cell[1] + strides_[2] * cell[2];
  }
  [[nodiscard]] Array make_padded() const { return Array(padded_size_); }

  /// The owned block, grown by `layers` wherever the grid goes on.
  [[nodiscard]] Box grown(int layers, const Periodicity& periodic) const;
  /// The same cell, brought back across periodic faces.
  [[nodiscard]] Cell wrapped(Cell cell) const;

  /// Fills ghost layers, corners included, with two messages an axis. Collective.
  void exchange(std::initializer_list<double*> arrays, int layers, const Periodicity& periodic) const;

 private:
  [[nodiscard]] Cell position(int rank) const;
  [[nodiscard]] int neighbour(int face, const Periodicity& periodic) const;

  Team team_;
  Grid grid_;
  Periodicity periodic_;
  Cell ranks_, strides_{};
  Box owned_, padded_;
  int depth_ = 16;
  Index base_ = 0, padded_size_ = 0;
  mutable std::array<std::vector<double>, 2> outgoing_, incoming_;
};

/// Values of the cells `low + stride * i` for i in `wanted`, from the ranks that own them. Each rank names its own
/// box. Collective.
std::vector<double> fetch(const Partition& partition, const double* owned_values, const Box& wanted,
                          const Cell& stride = {1, 1, 1}, const Cell& low = {0, 0, 0});

}  // namespace ecotone
