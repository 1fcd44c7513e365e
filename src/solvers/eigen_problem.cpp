#include "solvers/eigen_problem.hpp"

#include <fmt/core.h>

#include "solvers/principal.hpp"

namespace ecotone {
namespace {

/// One quantity of each patch, rung by rung, with the eigenfunctions of the last rung to guess the next from.
class Climb {
 public:
  explicit Climb(const Ladder& ladder) : values_(ladder.patches()) {}

  void begin_rung(const Problem& problem) {
    guesses_ = previous_ != nullptr ? interpolate(*previous_, functions_, problem) : std::vector<double>();
    has_guesses_ = previous_ != nullptr;
    previous_ = &problem;
    functions_.assign(problem.partition().owned().volume(), 0);
    for (auto& list : values_) list.push_back(std::nan(""));
  }

  [[nodiscard]] std::optional<Guess> guess(std::size_t patch, const Region& region) const {
    const auto& list = values_[patch];
    const std::size_t rung = list.size() - 1;
    if (!has_guesses_ || std::isnan(list[rung - 1])) return {};
    const double trend = rung == 2 && !std::isnan(list[0]) ? (list[1] - list[0]) / 4 : 0;
    return Guess{list[rung - 1] + trend, region.pack(guesses_)};
  }

  void record(std::size_t patch, const Region& region, double value, const std::vector<double>& function) {
    values_[patch].back() = value;
    region.unpack(function, functions_);
  }

  [[nodiscard]] const std::vector<double>& of(std::size_t patch) const { return values_[patch]; }
  [[nodiscard]] const std::vector<double>& functions() const { return functions_; }

 private:
  std::vector<std::vector<double>> values_;
  std::vector<double> functions_, guesses_;
  const Problem* previous_ = nullptr;
  bool has_guesses_ = false;
};

}  // namespace

Eigenvalues solve_eigen_problem(const Ladder& ladder, const EigenSettings& settings, bool with_lambda,
                                const FieldSink& sink) {
  const std::size_t rungs = ladder.rungs().size(), count = settings.count;
  Transport laplacian = settings.transport;
  laplacian.diffusion.value = 1;
  // A constant diffusivity only scales lambda, so one operator serves both problems.
  const Expression& d = settings.transport.diffusion.value;
  const double lambda_scale = d.is_constant() ? d.value() : 1;
  Climb sigma(ladder), lambda(ladder);
  std::vector<std::vector<double>> spectra(ladder.patches() * count, std::vector(rungs, std::nan("")));
  Eigenvalues result;
  double weight_size = 0;
  Fields fields;

  for (std::size_t level = 0; level < rungs; ++level) {
    const Ladder::Rung& rung = ladder.rungs()[level];
    const Problem& problem = *rung.problem;
    std::optional<Diffusion> diffusion, unit_diffusion;
    Array weights;
    problem.team().together([&] {
      diffusion.emplace(problem.habitat(), settings.transport);
      if (with_lambda && !d.is_constant()) unit_diffusion.emplace(problem.habitat(), laplacian);
      weights = Coefficient(problem.habitat(), settings.weight).cell_means();
    });
    sigma.begin_rung(problem);
    if (with_lambda) lambda.begin_rung(problem);
    const bool writes = sink && level == ladder.reference_index();
    if (writes) fields = Fields(settings.count + 2, std::ssize(weights));
    for (std::size_t patch = 0; patch < ladder.patches(); ++patch) {
      const Region* region = rung.patch(patch);
      if (region == nullptr) continue;
      const std::vector<double> weight = region->pack(weights);
      weight_size = std::max(weight_size, region->largest_magnitude(weight));
      std::optional<PrincipalSolver> solver(std::in_place, *region, *diffusion);
      const Eigenpairs pairs = solver->largest(weight, settings.count, sigma.guess(patch, *region));
      sigma.record(patch, *region, pairs.values[0], pairs.functions[0]);
      result.residual = std::max(result.residual, pairs.residual);
      for (std::size_t k = 0; k < pairs.values.size(); ++k) {
        spectra[patch * count + k][level] = pairs.values[k];
        if (writes) region->unpack(pairs.functions[k], fields[static_cast<int>(k)]);
      }
      if (!with_lambda) continue;
      if (unit_diffusion) solver.emplace(*region, *unit_diffusion);
      if (const auto found =
              solver->critical_multiple(weight, lambda.guess(patch, *region).value_or(Guess{0, pairs.functions[0]}))) {
        lambda.record(patch, *region, found->value, found->function);
      }
    }
    if (!writes) continue;
    std::copy(lambda.functions().begin(), lambda.functions().end(), fields[settings.count].begin());
    std::copy(weights.begin(), weights.end(), fields[settings.count + 1].begin());
  }

  for (std::size_t k = 0; k < spectra.size(); ++k) {
    const double own = spectra[k][ladder.reference_index()];
    if (std::isnan(own)) continue;
    result.spectrum.push_back(ladder.estimate(spectra[k], 1e-11 * (weight_size + std::abs(own))));
    if (k % count == 0 && ladder.patches() > 1) result.patches.push_back(result.spectrum.back());
  }
  std::stable_sort(result.spectrum.begin(), result.spectrum.end(),
                   [](const Estimate& a, const Estimate& b) { return a.value > b.value; });
  result.spectrum.resize(std::min(result.spectrum.size(), count));
  result.sigma1 = result.spectrum.at(0);

  for (std::size_t patch = 0; patch < ladder.patches() && with_lambda; ++patch) {
    const double own = lambda.of(patch)[ladder.reference_index()];
    if (std::isnan(own)) continue;
    std::vector<double> values = lambda.of(patch);
    for (double& value : values) value /= lambda_scale;
    Estimate estimate = ladder.estimate(values, 1e-9 * own / lambda_scale);
    estimate.value = std::max(estimate.value, 0.0);
    if (!result.lambda1 || estimate.value < result.lambda1->value) result.lambda1 = estimate;
  }
  if (!result.lambda1) result.lambda1_reason = "the weight is nowhere positive";

  if (sink) {
    Words names;
    for (int k = 1; k <= settings.count; ++k) names.push_back(fmt::format("psi{}", k));
    names.insert(names.end(), {"phi1", "weight"});
    sink(*ladder.reference().problem, names, fields);
  }
  return result;
}

}  // namespace ecotone
