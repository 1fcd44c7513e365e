#include "solvers/eigen_problem.hpp"

#include <fmt/core.h>

#include "solvers/interpolation.hpp"
#include "solvers/principal.hpp"

namespace ecotone {
namespace {

/// The solvers' relative errors in sigma and in lambda.
constexpr double sigma_noise = 1e-11, lambda_noise = 1e-9;

/// One quantity of each patch, grid by grid, with the last grid's eigenfunctions to guess the next from.
class NestedIteration {
 public:
  explicit NestedIteration(const GridSequence& grids)
      : values_(grids.patches(), std::vector(grids.plan().first(), std::nan(""))) {}

  void begin_grid(const Problem& problem) {
    has_guesses_ = previous_ != nullptr;
    guesses_ = has_guesses_ ? interpolate(*previous_, functions_, problem) : std::vector<double>();
    previous_ = &problem;
    functions_.assign(problem.partition().owned().volume(), 0);
    for (auto& list : values_) list.push_back(std::nan(""));
  }

  [[nodiscard]] std::optional<Guess> guess(std::size_t patch, const Region& region) const {
    const auto& list = values_[patch];
    const std::size_t level = list.size() - 1;
    if (!has_guesses_ || std::isnan(list[level - 1])) return {};
    const double trend = level == GridPlan::finest && !std::isnan(list[0]) ? (list[1] - list[0]) / 4 : 0;
    return Guess{list[level - 1] + trend, region.pack(guesses_)};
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

class EigenProblem {
 public:
  EigenProblem(const GridSequence& grids, const EigenSettings& settings, bool with_lambda)
      : grids_(grids),
        settings_(settings),
        with_lambda_(with_lambda),
        sigma_(grids),
        lambda_(grids),
        spectra_(grids.patches() * settings.count, std::vector(grids.levels().size(), std::nan(""))) {}

  /// With `keeps_fields`, returns the eigenfunctions, then lambda1's, then the weight.
  Fields solve_on(std::size_t level, bool keeps_fields) {
    const Problem& problem = *grids_.levels()[level].problem;
    std::optional<Diffusion> diffusion, unit_diffusion;
    Array weights;
    problem.team().together([&] {
      diffusion.emplace(problem.habitat(), settings_.transport, problem.conductance());
      // A constant diffusivity only scales lambda, so one operator then serves both problems.
      if (with_lambda_ && !settings_.transport.diffusion.value.is_constant())
        unit_diffusion.emplace(problem.habitat(), Transport{{1, {}}, settings_.transport.boundary});
      weights = Coefficient(problem.habitat(), settings_.weight).cell_means();
    });
    sigma_.begin_grid(problem);
    if (with_lambda_) lambda_.begin_grid(problem);
    Fields fields = keeps_fields ? Fields(settings_.count + 2, std::ssize(weights)) : Fields();
    for (std::size_t patch = 0; patch < grids_.patches(); ++patch) {
      const Region* region = grids_.levels()[level].patch(patch);
      if (region == nullptr) continue;
      const std::vector<double> weight = region->pack(weights);
      weight_size_ = std::max(weight_size_, region->largest_magnitude(weight));
      std::optional<PrincipalSolver> solver(std::in_place, *region, *diffusion);
      const Eigenpairs pairs = solver->largest(weight, settings_.count, sigma_.guess(patch, *region));
      sigma_.record(patch, *region, pairs.values[0], pairs.functions[0]);
      residual_ = std::max(residual_, pairs.residual);
      for (std::size_t k = 0; k < pairs.values.size(); ++k) {
        spectra_[patch * settings_.count + k][level] = pairs.values[k];
        if (keeps_fields) region->unpack(pairs.functions[k], fields[static_cast<int>(k)]);
      }
      if (!with_lambda_) continue;
      if (unit_diffusion) solver.emplace(*region, *unit_diffusion);
      const Guess guess = lambda_.guess(patch, *region).value_or(Guess{0, pairs.functions[0]});
      if (const auto found = solver->critical_multiple(weight, guess))
        lambda_.record(patch, *region, found->value, found->function);
    }
    if (!keeps_fields) return fields;
    std::ranges::copy(lambda_.functions(), fields[settings_.count].begin());
    std::ranges::copy(weights, fields[settings_.count + 1].begin());
    return fields;
  }

  [[nodiscard]] Eigenvalues result() const {
    Eigenvalues result;
    result.residual = residual_;
    const auto count = static_cast<std::size_t>(settings_.count);
    for (std::size_t k = 0; k < spectra_.size(); ++k) {
      const double typical = typical_of(spectra_[k]);
      if (std::isnan(typical)) continue;
      result.spectrum.push_back(grids_.estimate(spectra_[k], sigma_noise * (weight_size_ + std::abs(typical))));
      if (k % count == 0 && grids_.patches() > 1) result.patches.push_back(result.spectrum.back());
    }
    std::ranges::stable_sort(result.spectrum, std::greater<>(), &Estimate::value);
    result.spectrum.resize(std::min(result.spectrum.size(), count));
    result.sigma1 = result.spectrum.at(0);
    if (with_lambda_) result.lambda1 = least_lambda();
    if (!result.lambda1) result.lambda1_reason = "the weight is nowhere positive";
    return result;
  }

 private:
  /// The value on the finest grid, or on the experiment's own if only that has one.
  [[nodiscard]] double typical_of(const std::vector<double>& values) const {
    const bool falls_back = std::isnan(values[GridPlan::finest]) && grids_.own_index() < values.size();
    return values[falls_back ? grids_.own_index() : GridPlan::finest];
  }

  [[nodiscard]] std::optional<Estimate> least_lambda() const {
    const Expression& d = settings_.transport.diffusion.value;
    std::optional<Estimate> least;
    for (std::size_t patch = 0; patch < grids_.patches(); ++patch) {
      std::vector<double> values = lambda_.of(patch);
      for (double& value : values) value /= d.is_constant() ? d.value() : 1;
      if (std::isnan(typical_of(values))) continue;
      Estimate estimate = grids_.estimate(values, lambda_noise * typical_of(values));
      estimate.value = std::max(estimate.value, 0.0);
      if (!least || estimate.value < least->value) least = estimate;
    }
    return least;
  }

  const GridSequence& grids_;
  const EigenSettings& settings_;
  bool with_lambda_;
  NestedIteration sigma_, lambda_;
  std::vector<std::vector<double>> spectra_;  ///< for each patch and eigenvalue, by grid
  double weight_size_ = 0, residual_ = 0;
};

}  // namespace

Eigenvalues solve_eigen_problem(const GridSequence& grids, const EigenSettings& settings, bool with_lambda,
                                const FieldSink& sink) {
  EigenProblem problem(grids, settings, with_lambda);
  Fields fields;
  for (std::size_t level = grids.plan().first(); level < grids.levels().size(); ++level) {
    Fields found = problem.solve_on(level, sink && level == grids.own_index());
    if (level == grids.own_index()) fields = std::move(found);
  }
  if (sink) {
    Words names;
    for (int k = 1; k <= settings.count; ++k) names.push_back(fmt::format("psi{}", k));
    names.insert(names.end(), {"phi1", "weight"});
    sink(*grids.own().problem, names, fields);
  }
  return problem.result();
}

Eigenvalues solve_eigen_section(const Team& team, const Specification& specification, const FieldSink& sink) {
  const EigenSettings settings = specification.eigen.value_or(EigenSettings());
  std::optional<GridPlan> plan(std::in_place, specification, Effort::scalar);
  Eigenvalues result = solve_eigen_problem(GridSequence(team, specification, *plan), settings, true, sink);
  // Grids that agree to rounding, as on an eigenvalue that is exactly zero, show no order of convergence.
  while (sign_of(result.sigma1) == 0 && result.sigma1.order && (plan = plan->refined(specification)))
    result = solve_eigen_problem(GridSequence(team, specification, *plan), settings, true);
  return result;
}

}  // namespace ecotone
