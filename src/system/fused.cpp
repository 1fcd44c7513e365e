#include "system/fused.hpp"

namespace ecotone {
namespace {

constexpr Index block_size = RowProgram::block;

ECOTONE_VECTORISED void add_rates(FusedSystem::Pieces pieces, const double* rates, double weight, double* residual) {
  for (const Span piece : pieces) {
#pragma omp simd
    for (Index i = 0; i < piece.length; ++i) residual[piece.padded + i] += weight * rates[i];
    rates += piece.length;
  }
}

}  // namespace

FusedSystem::FusedSystem(const System& system)
    : problem_(&system.problem()), reactions_(system.reactions()), densities_(system.member_count() * block_size) {
  for (int s = 0; s < system.member_count(); ++s) density_rows_[s] = densities(s);
  const Box& owned = problem_->partition().owned();
  for (const Span& span : problem_->habitat().spans()) {
    row_starts_.resize(span.owned / owned.extent(0) + 1, pieces_.size());
    for (Index done = 0; done < span.length; done += block_size) {
      const Index left = span.length - done;
      const bool joins_block = !blocks_.empty() &&
                               blocks_.back().whole.owned + blocks_.back().whole.length == span.owned + done &&
                               blocks_.back().whole.length + left <= block_size;
      append_piece({span.start, std::min(left, block_size), span.padded + done, span.owned + done}, joins_block);
    }
  }
  row_starts_.resize(owned.extent(1) * owned.extent(2) + 1, pieces_.size());
  cell_count_ = system.team().sum(cell_count_);
}

void FusedSystem::append_piece(const Span& piece, bool joins_block) {
  if (!joins_block) blocks_.push_back({{piece.start, 0, piece.padded, piece.owned}, pieces_.size(), 0});
  pieces_.push_back(piece);
  blocks_.back().whole.length += piece.length;
  blocks_.back().end_piece = pieces_.size();
  cell_count_ += static_cast<double>(piece.length);
}

FusedSystem::Pieces FusedSystem::pieces_in(const Box& rows) const {
  const Box& owned = problem_->partition().owned();
  const Index row = owned.offset(rows.low) / owned.extent(0);
  return {pieces_.data() + row_starts_[row], pieces_.data() + row_starts_[row + rows.extent(1) * rows.extent(2)]};
}

void FusedSystem::set_time(double time) { problem_->reactions().set_time(time); }

void FusedSystem::add_block(const Block& block, double weight, std::span<double* const> residuals) {
  problem_->reactions().evaluate(reactions_, block.whole, density_rows_, [&](Index, Index) {
    for (std::size_t s = 0; s < residuals.size(); ++s)
      add_rates(pieces_of(block), reactions_.output(s), weight, residuals[s]);
  });
}

void FusedSystem::add_boundary_values(double time, double weight, std::span<double* const> residuals) {
  for (int s = 0; s < problem_->species(); ++s) {
    if (problem_->flux(s) != nullptr) continue;
    for (const auto& source : problem_->diffusion(s).sources(time))
      residuals[s][problem_->partition().offset(source.cell)] += weight * source.rate;
  }
}

double* FusedSystem::add_diffusion_and_apply(int species, const Recurrence& polynomial, double weight, double* r,
                                             double* w, double* spare, const RowsDone& done) const {
  return run_recurrence(problem_->diffusion(species).stencil(), polynomial, weight, r, w, spare, done);
}

}  // namespace ecotone
