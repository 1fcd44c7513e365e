#include "stepping/multistep.hpp"

#include "stepping/chebyshev.hpp"

namespace ecotone {
namespace {

using Spans = std::span<const Span>;

/// One species' scaled divided differences, and the factors that stretch them to the new step.
struct Differences {
  std::array<double*, 5> levels{};
  std::array<double, 5> stretches{};
  int order = 1;
};

template <class Work>
void with_order(int order, const Work& work) {
  switch (order) {
    case 1: return work.template operator()<1>();
    case 2: return work.template operator()<2>();
    case 3: return work.template operator()<3>();
    case 4: return work.template operator()<4>();
    default: return work.template operator()<5>();
  }
}

/// The predictor, and -gamma times its slope.
ECOTONE_VECTORISED void predict(Spans spans, const Differences& differences, std::array<double, 5> slopes, double* predictor, double* residual) {
  const auto levels = differences.levels;
  const auto stretches = differences.stretches;
  with_order(differences.order, [&]<int order>() {
    for (const Span& span : spans) {
      const Index shift = span.padded - span.owned, end = span.owned + span.length;
#pragma omp simd
      for (Index i = span.owned; i < end; ++i) {
        double change = 0, slope = 0;
#pragma GCC unroll 5
        for (int j = order - 1; j > 0; --j) {
          change += stretches[j] * levels[j][i];
          slope += slopes[j] * levels[j][i];
        }
        predictor[i + shift] = levels[0][i] + change;
        residual[i + shift] = slope;
      }
    }
  });
}

ECOTONE_VECTORISED void add_scaled(const double* values, double scale, double* result, Index length) {
#pragma omp simd
  for (Index i = 0; i < length; ++i) result[i] += scale * values[i];
}

/// The largest |e| / (|w| + floor); infinite if any e is not finite. A fall from `bottom` or below is about to be
/// clipped and does not count.
ECOTONE_VECTORISED double relative_size(Spans spans, const double* state, const double* correction, double floor, double bottom) {
  double largest = 0;
  for (const Span& span : spans) {
    const double *w = state + span.owned, *e = correction + span.padded;
#pragma omp simd reduction(max : largest)
    for (Index i = 0; i < span.length; ++i) {
      const double relative = std::abs(e[i]) / (std::abs(w[i]) + floor);
      const double counted = (w[i] <= bottom ? e[i] : 0) < 0 ? 0 : std::min(relative, 1e300);
      const double size = std::abs(e[i]) < 1e300 ? counted : std::numeric_limits<double>::infinity();
      largest = size > largest ? size : largest;
    }
  }
  return largest;
}

ECOTONE_VECTORISED Survey update(Spans spans, const Differences& differences, const double* correction, bool raises_order) {
  const auto levels = differences.levels;
  const auto stretches = differences.stretches;
  Survey survey;
  with_order(differences.order, [&]<int order>() {
    double low = survey.min, high = survey.max, change = 0;
    for (const Span& span : spans) {
      const Index shift = span.padded - span.owned, end = span.owned + span.length;
#pragma omp simd reduction(min : low) reduction(max : high, change)
      for (Index i = span.owned; i < end; ++i) {
        double difference = correction[i + shift];
#pragma GCC unroll 5
        for (int j = order - 1; j > 0; --j) levels[j][i] = difference += stretches[j] * levels[j][i];
        const double value = levels[0][i] += difference;
        low = value < low ? value : low;
        high = value > high ? value : high;
        change = std::abs(difference) > change ? std::abs(difference) : change;
      }
      if (raises_order) std::copy_n(correction + span.padded, span.length, levels[order % 5] + span.owned);
    }
    survey = {low, high, change};
  });
  return survey;
}

Differences differences_of(std::vector<Fields>& history, int species, int order, const std::array<double, 5>& stretches) {
  Differences differences{{}, stretches, order};
  for (std::size_t j = 0; j < history.size(); ++j) differences.levels.at(j) = history[j][species].data();
  return differences;
}

}  // namespace

Multistep::Multistep(Workspace& workspace)
    : workspace_(workspace), problem_(workspace.problem), rates_(problem_.reactions().compile(problem_.reactions().rates())) {
  const int species = problem_.species();
  storage_.reserve(std::max(species, 2) + species);
  for (int k = 0; k < std::max(species, 2) + species; ++k) {
    (k < species ? residuals_ : predictors_).push_back(storage_.emplace_back(problem_.partition().make_padded()).data());
  }
  corrections_ = residuals_;
}

void Multistep::set_coefficients(double step) {
  const auto& past = workspace_.progress.past;
  order_ = static_cast<int>(workspace_.progress.levels);
  step_ = step;
  double harmonic = 0;
  stretches_[0] = 1;
  for (int j = 0; j < order_; ++j) {
    spans_[j] = step + (j > 0 ? past[j - 1] : 0);
    if (j > 0) stretches_[j] = stretches_[j - 1] * spans_[j - 1] / past[j - 1];
    slopes_[j] = harmonic * stretches_[j];
    harmonic += 1 / spans_[j];
  }
  gamma_ = 1 / harmonic;
  for (double& slope : slopes_) slope *= -gamma_;
}

void Multistep::form_residuals(double time) {
  const Partition& partition = problem_.partition();
  const auto& spans = problem_.habitat().spans();
  const int species = problem_.species();
  for (int s = 0; s < species; ++s) {
    predict(spans, differences_of(workspace_.history, s, order_, stretches_), slopes_, predictors_[s], residuals_[s]);
    Diffusion& diffusion = problem_.diffusion(s);
    if (diffusion.is_immobile()) continue;
    diffusion.stencil().fill_ghosts(predictors_[s], 1);
    diffusion.stencil().add_product(predictors_[s], gamma_, residuals_[s], partition.owned());
    for (const auto& source : diffusion.sources(time)) residuals_[s][partition.offset(source.cell)] += gamma_ * source.rate;
  }
  problem_.reactions().set_time(time);
  Reactions::Rows rows{};
  for (const Span& span : spans) {
    for (int s = 0; s < species; ++s) rows[s] = predictors_[s] + span.padded;
    problem_.reactions().evaluate(rates_, span, rows, [&](Index start, Index length) {
      for (int s = 0; s < species; ++s) add_scaled(rates_.output(s), gamma_, residuals_[s] + span.padded + start, length);
    });
  }
}

std::vector<double> Multistep::attempt(double time, double step) {
  set_coefficients(step);
  end_time_ = time + step;
  form_residuals(end_time_);
  std::vector<double> sizes;
  std::array<double*, 2> spare{predictors_[0], predictors_[1]};
  for (int s = 0; s < problem_.species(); ++s) {
    const Recurrence polynomial = corrector_polynomial(order_, gamma_, problem_.radius(s));
    corrections_[s] = residuals_[s];
    if (polynomial.gains.size() > 1) {
      corrections_[s] = run_recurrence(problem_.diffusion(s).stencil(), polynomial, residuals_[s], spare[0], spare[1]);
      std::replace(spare.begin(), spare.end(), corrections_[s], residuals_[s]);
      workspace_.progress.stencil_passes += static_cast<double>(polynomial.gains.size());
    }
    const double floor = std::max(error_floor * workspace_.progress.species[s].scale, 1e-280);
    const double bottom = problem_.specification().species[s].is_signed ? -std::numeric_limits<double>::infinity() : 0;
    sizes.push_back(relative_size(problem_.habitat().spans(), workspace_.history[0][s].data(), corrections_[s], floor, bottom));
  }
  problem_.team().reduce(sizes, MPI_MAX);
  return sizes;
}

void Multistep::accept(int highest_order) {
  Progress& progress = workspace_.progress;
  const bool raises_order = order_ < highest_order;
  std::vector<Survey> surveys;
  std::vector<double> levels;
  for (int s = 0; s < problem_.species(); ++s) {
    surveys.push_back(update(problem_.habitat().spans(), differences_of(workspace_.history, s, order_, stretches_), corrections_[s], raises_order));
    levels.push_back(clipping_level(problem_, progress, s, workspace_.settings.tolerance));
  }
  progress.past = spans_;
  std::fill(progress.past.begin() + order_, progress.past.end(), 0);
  progress.levels = raises_order ? order_ + 1 : order_;
  record_surveys(problem_, surveys, step_, progress);
  for (int s = 0; s < problem_.species(); ++s) {
    if (progress.species[s].min >= levels[s]) continue;
    std::vector<std::span<double>> arrays;
    for (auto& fields : workspace_.history) arrays.push_back(fields[s]);
    clip(problem_, levels[s], arrays, progress);
  }
}

}  // namespace ecotone
