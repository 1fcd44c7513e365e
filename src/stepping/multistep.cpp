#include "stepping/multistep.hpp"

namespace ecotone {
namespace {

using Levels = std::array<double*, highest_bdf_order>;
using Factors = std::array<double, highest_bdf_order>;

constexpr double infinity = std::numeric_limits<double>::infinity();

/// Relative corrections are summed as whole numbers of this share of the tolerance, each at most `most_units`, so that
/// the sum of their squares stays exact.
constexpr double units_in_tolerance = 16, most_units = 1e4;
/// Keeps a huge but finite correction apart from one that is not finite.
constexpr double largest_finite_size = 1e280;

/// One species' arrays and factors for a pass over its history.
struct Sweep {
  Levels levels;
  const double* correction;
  Factors old_stretches, stretches, slopes;
  double *predictor, *residual, *densities;
  double bottom, carry;
};

/// With `updates`, adds the correction to the differences, and finds the new extremes. With `predicts`, gives the next
/// predictor, -gamma times its slope, and the density that the reactions see.
template <int order, bool updates, bool predicts>
ECOTONE_VECTORISED void sweep_history(std::span<const Span> pieces, const Sweep& sweep, LocalExtremes& extremes) {
  const Factors old_stretches = sweep.old_stretches, stretches = sweep.stretches, slopes = sweep.slopes;
  const double bottom = sweep.bottom, carry = sweep.carry;
  double low = extremes.min, high = extremes.max, largest_change = extremes.change;
  double* densities = sweep.densities;
  for (const Span piece : pieces) {
    Levels levels{};
    for (int j = 0; j < order; ++j) levels[j] = sweep.levels[j] + piece.owned;
    const double* correction = sweep.correction + piece.padded;
    double *predictor = sweep.predictor + piece.padded, *residual = sweep.residual + piece.padded;
#pragma omp simd reduction(min : low) reduction(max : high, largest_change)
    for (Index i = 0; i < piece.length; ++i) {
      const double top = updates ? correction[i] : 0;
      double difference = top, change = 0, slope = 0;
#pragma GCC unroll 5
      for (int j = order - 1; j > 0; --j) {
        difference = updates ? levels[j][i] = difference + old_stretches[j] * levels[j][i] : levels[j][i];
        change += stretches[j] * difference;
        slope += slopes[j] * difference;
      }
      const double value = updates ? levels[0][i] += difference : levels[0][i];
      if constexpr (updates) {
        low = value < low ? value : low;
        high = value > high ? value : high;
        largest_change = std::abs(difference) > largest_change ? std::abs(difference) : largest_change;
      }
      if constexpr (predicts) {
        predictor[i] = value + change;
        residual[i] = slope;
        const double density = value + (change + carry * top);
        densities[i] = density < bottom ? bottom : density;
      }
    }
    densities += piece.length;
  }
  extremes = {low, high, largest_change};
}

template <bool updates, bool predicts>
auto sweep_for(int order) {
  static constexpr std::array kernels{sweep_history<1, updates, predicts>, sweep_history<2, updates, predicts>,
                                      sweep_history<3, updates, predicts>, sweep_history<4, updates, predicts>,
                                      sweep_history<5, updates, predicts>};
  return kernels.at(order - 1);
}

/// Adds some cells' |e| / (|w| + floor) to the largest and to the sum of squares, which is NaN if any e is not finite.
/// The squares are rounded to whole numbers, so their sum does not depend on the order. A fall from `bottom` or below
/// is about to be clipped and does not count.
ECOTONE_VECTORISED void measure_sizes(std::span<const Span> pieces, const double* state, const double* correction,
                                      double floor, double bottom, double unit, double& largest_size, double& sum) {
  constexpr double rounder = 0x1p52;
  double largest = largest_size, squares = 0;
  for (const Span piece : pieces) {
    const double *w = state + piece.owned, *e = correction + piece.padded;
#pragma omp simd reduction(max : largest) reduction(+ : squares)
    for (Index i = 0; i < piece.length; ++i) {
      const double size = (w[i] > bottom ? std::abs(e[i]) : e[i]) / (std::abs(w[i]) + floor);
      const double units = size > 0 ? (size * unit < most_units ? size * unit : most_units) : 0;
      largest = size > largest ? size : largest;
      squares += (units * units + rounder) - rounder + 0 * e[i];
    }
  }
  largest_size = largest;
  sum += squares;
}

Levels levels_of(std::vector<Fields>& history, int species) {
  Levels levels{};
  for (std::size_t j = 0; j < history.size(); ++j) levels[j] = history[j][species].data();
  return levels;
}

}  // namespace

Multistep::Multistep(Workspace& workspace)
    : workspace_(workspace),
      problem_(workspace.system.problem()),
      fused_(workspace.system),
      movement_(FusedMovement::of(workspace.system)) {
  const int species = problem_.species();
  for (int k = 0; k <= 2 * species; ++k) storage_.push_back(problem_.partition().make_padded());
  for (int s = 0; s < species; ++s) {
    residuals_.push_back(storage_[s].data());
    predictors_.push_back(storage_[species + s].data());
    bottoms_.push_back(workspace.system.is_signed(s) ? -infinity : 0);
    is_clipped_.push_back(!workspace.system.is_signed(s) && !problem_.specification().may_be_pushed_negative(s));
  }
  corrections_ = residuals_;
  polynomials_.resize(species);
  if (workspace.progress.begun.length > 0) resume_begun_step();
}

Fields Multistep::begun_residuals() const {
  Fields fields = problem_.make_fields();
  for (int s = 0; s < fields.species(); ++s) {
    for (const Span& piece : fused_.pieces())
      std::copy_n(residuals_[s] + piece.padded, piece.length, &fields[s][piece.owned]);
  }
  return fields;
}

void Multistep::resume_begun_step() {
  const Formula formula = formula_for(workspace_.progress.begun);
  sweep(nullptr, &formula);
  const Fields& stored = workspace_.history.back();
  for (int s = 0; s < stored.species(); ++s) {
    for (const Span& piece : fused_.pieces())
      std::copy_n(&stored[s][piece.owned], piece.length, residuals_[s] + piece.padded);
  }
  workspace_.history.pop_back();
}

Multistep::Formula Multistep::formula_for(const TimeStep& step) const {
  const auto& past = workspace_.progress.past;
  Formula formula{step, static_cast<int>(workspace_.progress.levels)};
  double harmonic = 0;
  for (int j = 0; j < formula.order; ++j) {
    formula.spans[j] = step.length + (j > 0 ? past[j - 1] : 0);
    formula.stretches[j] = j > 0 ? formula.stretches[j - 1] * formula.spans[j - 1] / past[j - 1] : 1;
    formula.slopes[j] = harmonic * formula.stretches[j];
    harmonic += 1 / formula.spans[j];
  }
  formula.gamma = 1 / harmonic;
  for (double& slope : formula.slopes) slope *= -formula.gamma;
  return formula;
}

/// The parts of a step that need no neighbours, block by block so that each is read from memory once.
PerSpecies<LocalExtremes> Multistep::sweep(const Formula* finished, const Formula* next) {
  const int species = problem_.species();
  const Formula &old = finished != nullptr ? *finished : *next, &fresh = next != nullptr ? *next : old;
  const auto kernel = finished == nullptr
                          ? sweep_for<false, true>(old.order)
                          : (next == nullptr ? sweep_for<true, false> : sweep_for<true, true>)(old.order);
  PerSpecies<LocalExtremes> extremes(species);
  PerSpecies<Sweep> sweeps;
  for (int s = 0; s < species; ++s) {
    sweeps.push_back({levels_of(workspace_.history, s), corrections_[s], old.stretches, fresh.stretches, fresh.slopes,
                      predictors_[s], residuals_[s], fused_.densities(s), bottoms_[s], fresh.carry});
  }
  const auto sweep_block = [&](FusedSystem::Pieces pieces) {
    // Last first, since a correction may lie in an earlier species' predictor.
    for (int s = species - 1; s >= 0; --s) kernel(pieces, sweeps[s], extremes[s]);
  };
  if (next == nullptr) {
    fused_.for_each_block(sweep_block);
  } else {
    fused_.add_reactions(next->end(), next->gamma, residuals_, sweep_block);
  }
  return extremes;
}

void Multistep::form_residuals() {
  if (std::exchange(workspace_.progress.begun, {}) != formula_.step || formula_.order == 1) sweep(nullptr, &formula_);
  fused_.add_boundary_values(formula_.end(), formula_.gamma, residuals_);
  if (!movement_) return;
  PerSpecies<FusedMovement::Range> ranges;
  for (const Progress::Extremes& one : workspace_.progress.species) ranges.push_back({one.min, one.scale});
  workspace_.progress.transport_radius =
      movement_->add_rates(formula_.end(), predictors_, {ranges.data(), ranges.size()}, formula_.gamma, residuals_);
}

void Multistep::correct_movers(double shrink) {
  const Recurrence& polynomial = polynomials_[movement_->members()[0]].for_step(formula_.order, formula_.gamma, shrink,
                                                                                workspace_.progress.transport_radius);
  movement_->correct(polynomial, formula_.gamma, residuals_, corrections_);
  workspace_.progress.stencil_passes += static_cast<double>(polynomial.gains.size() * movement_->members().size());
}

void Multistep::correct(int species, double shrink, double*& spare, const RowsDone& done) {
  double* residual = corrections_[species] = residuals_[species];
  if (const double radius = fused_.transport_radius(species); radius > 0) {
    const Recurrence& polynomial = polynomials_[species].for_step(formula_.order, formula_.gamma, shrink, radius);
    corrections_[species] = fused_.add_diffusion_and_apply(species, polynomial, formula_.gamma, residual,
                                                           predictors_[species], spare, done);
    if (corrections_[species] == spare) spare = predictors_[species];
    workspace_.progress.stencil_passes += static_cast<double>(polynomial.gains.size());
  } else if (const Box& owned = problem_.partition().owned(); owned.volume() > 0) {
    for (const Span& piece : shrink < 1 ? fused_.pieces() : FusedSystem::Pieces())
      std::for_each_n(residual + piece.padded, piece.length, [&](double& value) { value *= shrink; });
    done(owned, residual);
  }
}

PerSpecies<Multistep::Size> Multistep::attempt(const TimeStep& step, double damping) {
  formula_ = formula_for(step);
  form_residuals();
  const int species = problem_.species();
  const double unit = units_in_tolerance / workspace_.settings.tolerance;
  PerSpecies<double> largest(species), squares(species);
  double* spare = storage_.back().data();
  const double shrink = 1 / (1 + formula_.gamma * damping);
  const auto measure = [&](int s, FusedSystem::Pieces pieces, const double* correction) {
    measure_sizes(pieces, workspace_.history[0][s].data(), correction,
                  error_floor(workspace_.settings, workspace_.progress.species[s].scale),
                  is_clipped_[s] ? 0 : -infinity, unit, largest[s], squares[s]);
  };
  for (int s = 0; s < species; ++s) {
    if (movement_ && std::ranges::count(movement_->members(), s) > 0) continue;
    const auto measure_rows = [&](const Box& rows, const double* correction) {
      measure(s, fused_.pieces_in(rows), correction);
    };
    correct(s, shrink, spare, std::cref(measure_rows));
  }
  if (movement_) {
    correct_movers(shrink);
    for (const int s : movement_->members()) measure(s, fused_.pieces(), corrections_[s]);
  }
  problem_.team().reduce(std::span(largest.data(), species), MPI_MAX);
  problem_.team().reduce(std::span(squares.data(), species), MPI_SUM);
  PerSpecies<Size> sizes(species, {infinity, 0});
  for (int s = 0; s < species; ++s) {
    if (!std::isnan(squares[s]))
      sizes[s] = {std::min(largest[s], largest_finite_size), std::sqrt(squares[s] / fused_.cell_count()) / unit};
  }
  return sizes;
}

void Multistep::accept(int highest_order, const TimeStep& next, double carry) {
  Progress& progress = workspace_.progress;
  const int species = problem_.species(), order = formula_.order;
  progress.past = formula_.spans;
  progress.levels = std::min(order + 1, highest_order);
  const bool begins = order == highest_order && next.length > 0;
  progress.begun = begins ? next : TimeStep();
  Formula ahead = begins ? formula_for(next) : Formula();
  if (begins) ahead.carry = carry * ahead.stretches[order - 1] * ahead.spans[order - 1] / progress.past[order - 1];
  const PerSpecies<LocalExtremes> extremes = sweep(&formula_, begins ? &ahead : nullptr);
  PerSpecies<double> clipping_levels;
  for (int s = 0; s < species; ++s) {
    clipping_levels.push_back(clipping_level(problem_, progress, s, workspace_.settings.tolerance));
    if (order == highest_order) continue;
    for (const Span& piece : fused_.pieces())
      std::copy_n(corrections_[s] + piece.padded, piece.length, &workspace_.history[order][s][piece.owned]);
  }
  record_extremes(problem_, extremes, formula_.step.length, progress);
  for (int s = 0; s < species; ++s) {
    if (progress.species[s].min >= clipping_levels[s]) continue;
    std::vector<std::span<double>> arrays;
    for (auto& fields : workspace_.history) arrays.push_back(fields[s]);
    clip(problem_, clipping_levels[s], arrays, progress);
    progress.begun = {};
  }
}

}  // namespace ecotone
