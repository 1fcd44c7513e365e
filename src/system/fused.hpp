#pragma once

#include "system/system.hpp"

namespace ecotone {

/// A `System`'s residual, laid out so that a stepper can do its own work in the same passes over memory. It stores
/// nothing for each cell. The caller has padded arrays r for each species, to which the three terms are added in turn:
/// r += weight (reactions + boundary values + L w).
class FusedSystem {
 public:
  using Pieces = std::span<const Span>;

  /// The system must hold every species in the whole habitat. Collective.
  explicit FusedSystem(const System& system);

  /// This rank's cells, as pieces of rows.
  [[nodiscard]] Pieces pieces() const { return pieces_; }
  /// The pieces within some whole rows of this rank's block.
  [[nodiscard]] Pieces pieces_in(const Box& rows) const;
  /// On all ranks.
  [[nodiscard]] double cell_count() const { return cell_count_; }
  /// A bound on the spectral radius of a species' L, which is zero unless it has plain diffusion.
  [[nodiscard]] double transport_radius(int species) const {
    return problem_->flux(species) == nullptr ? problem_->radius(species) : 0;
  }

  /// Visits the pieces in groups that fit the first-level cache.
  template <class Visitor>
  void for_each_block(Visitor&& visit) const {
    for (const Block& block : blocks_) visit(pieces_of(block));
  }

  /// Where a block's densities go, piece after piece. They are taken as they are, even if negative.
  [[nodiscard]] double* densities(int species) { return &densities_[species * RowProgram::block]; }

  /// For each block, calls fill(pieces) to write its `densities`, and then adds its reactions.
  template <class Fill>
  void add_reactions(double time, double weight, std::span<double* const> residuals, Fill&& fill) {
    set_time(time);
    for (const Block& block : blocks_) {
      fill(pieces_of(block));
      add_block(block, weight, residuals);
    }
  }

  void add_boundary_values(double time, double weight, std::span<double* const> residuals);

  /// Adds weight L w to r, and returns the array that holds p(L) r; see `run_recurrence`. Collective.
  double* add_diffusion_and_apply(int species, const Recurrence& polynomial, double weight, double* r, double* w,
                                  double* spare, const RowsDone& done) const;

 private:
  /// Pieces that lie together in the owned arrays, no longer than a `RowProgram` takes at once.
  struct Block {
    Span whole;
    std::size_t first_piece, end_piece;
  };

  [[nodiscard]] Pieces pieces_of(const Block& block) const {
    return pieces().subspan(block.first_piece, block.end_piece - block.first_piece);
  }
  void append_piece(const Span& piece, bool joins_block);
  void set_time(double time);
  void add_block(const Block& block, double weight, std::span<double* const> residuals);

  Problem* problem_;
  RowProgram reactions_;
  std::vector<Span> pieces_;
  std::vector<std::size_t> row_starts_;  ///< each owned row's first piece
  std::vector<Block> blocks_;
  double cell_count_ = 0;
  Array densities_;
  Reactions::Rows density_rows_{};
};

}  // namespace ecotone
