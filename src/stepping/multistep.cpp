#include "stepping/multistep.hpp"

#include "stepping/chebyshev.hpp"

namespace ecotone {
namespace {

using Levels = std::array<double*, 5>;
using Factors = std::array<double, 5>;

constexpr Index block_size = RowProgram::block;
constexpr double infinity = std::numeric_limits<double>::infinity();

/// One species' arrays and factors for a pass over its history.
struct Sweep {
  Levels levels;
  const double* correction;
  Factors old_stretches, stretches, slopes;
  double *predictor, *residual, *densities;
  double bottom, lead;
};

/// With `updates`, adds the correction to the differences, and surveys the new state. With `predicts`, gives the next
/// predictor, -gamma times its slope, and the density that the reactions see.
template <int order, bool updates, bool predicts>
ECOTONE_VECTORISED void sweep_history(std::span<const Span> pieces, const Sweep& sweep, Survey& survey) {
  const Factors old_stretches = sweep.old_stretches, stretches = sweep.stretches, slopes = sweep.slopes;
  const double bottom = sweep.bottom, lead = sweep.lead;
  double low = survey.min, high = survey.max, largest_change = survey.change;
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
        const double density = value + (change + lead * top);
        densities[i] = density < bottom ? bottom : density;
      }
    }
    densities += piece.length;
  }
  survey = {low, high, largest_change};
}

template <bool updates, bool predicts>
auto sweep_for(int order) {
  static constexpr std::array kernels{sweep_history<1, updates, predicts>, sweep_history<2, updates, predicts>,
                                      sweep_history<3, updates, predicts>, sweep_history<4, updates, predicts>,
                                      sweep_history<5, updates, predicts>};
  return kernels.at(order - 1);
}

ECOTONE_VECTORISED void add_rates(std::span<const Span> pieces, const double* rates, double gamma, double* residual) {
  for (const Span piece : pieces) {
#pragma omp simd
    for (Index i = 0; i < piece.length; ++i) residual[piece.padded + i] += gamma * rates[i];
    rates += piece.length;
  }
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
      const double units = size > 0 ? (size * unit < 1e4 ? size * unit : 1e4) : 0;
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
    : workspace_(workspace), problem_(workspace.problem), rates_(problem_.reactions().rates()) {
  const int species = problem_.species();
  for (int k = 0; k <= 2 * species; ++k) storage_.push_back(problem_.partition().make_padded());
  for (int s = 0; s < species; ++s) {
    residuals_.push_back(storage_[s].data());
    predictors_.push_back(storage_[species + s].data());
  }
  corrections_ = residuals_;
  densities_.resize(species * block_size);
  for (const auto& one : problem_.specification().species) bottoms_.push_back(one.is_signed ? -infinity : 0);

  const Box& owned = problem_.partition().owned();
  for (Span rest : problem_.habitat().spans()) {
    row_pieces_.resize(rest.owned / owned.extent(0) + 1, pieces_.size());
    while (rest.length > 0) {
      const bool continues = !blocks_.empty() &&
                             blocks_.back().whole.owned + blocks_.back().whole.length == rest.owned &&
                             blocks_.back().whole.length + rest.length <= block_size;
      if (!continues) blocks_.push_back({{rest.start, 0, rest.padded, rest.owned}, pieces_.size(), 0});
      const Index length = std::min(rest.length, block_size);
      pieces_.push_back({rest.start, length, rest.padded, rest.owned});
      blocks_.back().whole.length += length;
      blocks_.back().end_piece = pieces_.size();
      rest = {rest.start, rest.length - length, rest.padded + length, rest.owned + length};
    }
  }
  for (const Span& piece : pieces_) cells_ += static_cast<double>(piece.length);
  cells_ = problem_.team().sum(cells_);
  row_pieces_.resize(owned.extent(1) * owned.extent(2) + 1, pieces_.size());
  if (workspace.progress.begun.step > 0) resume_begun_step();
}

Fields Multistep::begun_residuals() const {
  Fields fields = problem_.make_fields();
  for (int s = 0; s < fields.species(); ++s) {
    for (const Span& piece : pieces_) std::copy_n(residuals_[s] + piece.padded, piece.length, &fields[s][piece.owned]);
  }
  return fields;
}

void Multistep::resume_begun_step() {
  const Formula formula = formula_for(workspace_.progress.begun);
  sweep(nullptr, &formula);
  const Fields& stored = workspace_.history.back();
  for (int s = 0; s < stored.species(); ++s) {
    for (const Span& piece : pieces_) std::copy_n(&stored[s][piece.owned], piece.length, residuals_[s] + piece.padded);
  }
  workspace_.history.pop_back();
}

Multistep::Formula Multistep::formula_for(const Stride& stride) const {
  const auto& past = workspace_.progress.past;
  Formula formula{stride, static_cast<int>(workspace_.progress.levels)};
  double harmonic = 0;
  for (int j = 0; j < formula.order; ++j) {
    formula.spans[j] = stride.step + (j > 0 ? past[j - 1] : 0);
    formula.stretches[j] = j > 0 ? formula.stretches[j - 1] * formula.spans[j - 1] / past[j - 1] : 1;
    formula.slopes[j] = harmonic * formula.stretches[j];
    harmonic += 1 / formula.spans[j];
  }
  formula.gamma = 1 / harmonic;
  for (double& slope : formula.slopes) slope *= -formula.gamma;
  return formula;
}

/// The parts of a step that need no neighbours, block by block so that each is read from memory once.
std::vector<Survey> Multistep::sweep(const Formula* finished, const Formula* next) {
  const int species = problem_.species();
  const Formula &old = finished != nullptr ? *finished : *next, &fresh = next != nullptr ? *next : old;
  const auto kernel = finished == nullptr
                          ? sweep_for<false, true>(old.order)
                          : (next == nullptr ? sweep_for<true, false> : sweep_for<true, true>)(old.order);
  std::vector<Survey> surveys(species);
  std::vector<Sweep> sweeps;
  Reactions::Rows rows{};
  for (int s = 0; s < species; ++s) {
    sweeps.push_back({levels_of(workspace_.history, s), corrections_[s], old.stretches, fresh.stretches, fresh.slopes,
                      predictors_[s], residuals_[s], &densities_[s * block_size], bottoms_[s], fresh.lead});
    rows[s] = sweeps[s].densities;
  }
  problem_.reactions().set_time(fresh.stride.time + fresh.stride.step);
  for (const Block& block : blocks_) {
    const std::span pieces(&pieces_[block.first_piece], block.end_piece - block.first_piece);
    // Last first, since a correction may lie in an earlier species' predictor.
    for (int s = species - 1; s >= 0; --s) kernel(pieces, sweeps[s], surveys[s]);
    if (next == nullptr) continue;
    problem_.reactions().evaluate(rates_, block.whole, rows, [&](Index, Index) {
      for (int s = 0; s < species; ++s) add_rates(pieces, rates_.output(s), next->gamma, residuals_[s]);
    });
  }
  return surveys;
}

void Multistep::form_residuals() {
  const double time = formula_.stride.time + formula_.stride.step;
  if (std::exchange(workspace_.progress.begun, {}) != formula_.stride || formula_.order == 1) sweep(nullptr, &formula_);
  for (int s = 0; s < problem_.species(); ++s) {
    for (const auto& source : problem_.diffusion(s).sources(time))
      residuals_[s][problem_.partition().offset(source.cell)] += formula_.gamma * source.rate;
  }
}

std::vector<Multistep::Size> Multistep::attempt(double time, double step, double damping) {
  formula_ = formula_for({time, step});
  form_residuals();
  const Box& owned = problem_.partition().owned();
  const double shrink = 1 / (1 + formula_.gamma * damping);
  const double unit = 16 / workspace_.settings.tolerance;
  std::vector<double> largest(problem_.species()), squares(problem_.species());
  double* spare = storage_.back().data();
  for (int s = 0; s < problem_.species(); ++s) {
    const double floor = error_floor(workspace_.settings, workspace_.progress.species[s].scale);
    const RowsDone measure = [&](const Box& rows, const double* correction) {
      const Index row = owned.offset(rows.low) / owned.extent(0);
      const std::span pieces(pieces_.data() + row_pieces_[row],
                             pieces_.data() + row_pieces_[row + rows.extent(1) * rows.extent(2)]);
      measure_sizes(pieces, workspace_.history[0][s].data(), correction, floor, bottoms_[s], unit, largest[s],
                    squares[s]);
    };
    corrections_[s] = residuals_[s];
    if (problem_.radius(s) > 0) {
      Recurrence polynomial = corrector_polynomial(formula_.order, shrink * formula_.gamma, problem_.radius(s));
      for (double& gain : polynomial.gains) gain *= shrink;
      corrections_[s] = run_recurrence(problem_.diffusion(s).stencil(), polynomial, formula_.gamma, residuals_[s],
                                       predictors_[s], spare, measure);
      if (corrections_[s] == spare) spare = predictors_[s];
      workspace_.progress.stencil_passes += static_cast<double>(polynomial.gains.size());
    } else if (owned.volume() > 0) {
      for (const Span& piece : damping > 0 ? std::span(pieces_) : std::span<Span>())
        std::for_each_n(residuals_[s] + piece.padded, piece.length, [&](double& value) { value *= shrink; });
      measure(owned, residuals_[s]);
    }
  }
  problem_.team().reduce(largest, MPI_MAX);
  problem_.team().reduce(squares, MPI_SUM);
  std::vector<Size> sizes(problem_.species(), {infinity, 0});
  for (int s = 0; s < problem_.species(); ++s) {
    if (!std::isnan(squares[s])) sizes[s] = {std::min(largest[s], 1e280), std::sqrt(squares[s] / cells_) / unit};
  }
  return sizes;
}

void Multistep::accept(int highest_order, const Stride& next, double lead) {
  Progress& progress = workspace_.progress;
  const int species = problem_.species(), order = formula_.order;
  progress.past = formula_.spans;
  progress.levels = std::min(order + 1, highest_order);
  const bool begins = order == highest_order && next.step > 0;
  progress.begun = begins ? next : Stride();
  Formula ahead = begins ? formula_for(next) : Formula();
  if (begins) ahead.lead = lead * ahead.stretches[order - 1] * ahead.spans[order - 1] / progress.past[order - 1];
  const std::vector<Survey> surveys = sweep(&formula_, begins ? &ahead : nullptr);
  std::vector<double> clipping_levels;
  for (int s = 0; s < species; ++s) {
    clipping_levels.push_back(clipping_level(problem_, progress, s, workspace_.settings.tolerance));
    if (order == highest_order) continue;
    for (const Span& piece : pieces_)
      std::copy_n(corrections_[s] + piece.padded, piece.length, &workspace_.history[order][s][piece.owned]);
  }
  record_surveys(problem_, surveys, formula_.stride.step, progress);
  for (int s = 0; s < species; ++s) {
    if (progress.species[s].min >= clipping_levels[s]) continue;
    std::vector<std::span<double>> arrays;
    for (auto& fields : workspace_.history) arrays.push_back(fields[s]);
    clip(problem_, clipping_levels[s], arrays, progress);
    progress.begun = {};
  }
}

}  // namespace ecotone
