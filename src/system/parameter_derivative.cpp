#include "system/parameter_derivative.hpp"

#include "text/fail.hpp"

namespace ecotone {
namespace {

/// Relative to the parameter, or absolute at zero. Near the cube root of the rounding in a residual, where the error
/// of a central difference is least.
constexpr double difference_step = 1e-5;

}  // namespace

/// The same system with the parameter moved a little.
class ParameterDerivative::Neighbour {
 public:
  Neighbour(const System& system, const Document& document, const Words& key, double amount)
      : increment(amount),
        specification_(read(system.team(), document, key, amount)),
        problem_(system.team(), specification_, specification_.domain.grid.with_cells(system.problem().grid().cells)),
        system_(System(problem_).restricted(system.members(), variable::species & ~system.absent())) {}

  /// The neighbour's residual on the cells of the original system.
  [[nodiscard]] std::vector<double> residual(const System& original, double time, const Fields& state) const {
    Fields owned = problem_.make_fields();
    original.unpack(state, owned);
    Fields packed = system_.pack(owned);
    std::vector<double> rates = system_.make_vector();
    system_.residual(time, packed, rates);
    system_.from_vector(rates, packed);
    owned = problem_.make_fields();
    system_.unpack(packed, owned);
    rates = original.make_vector();
    original.to_vector(original.pack(owned), rates);
    return rates;
  }

  double increment;

 private:
  static Specification read(const Team& team, const Document& document, const Words& key, double amount) {
    Specification specification;
    team.together([&] { specification = specify_incremented(document, key, amount); });
    return specification;
  }

  Specification specification_;
  Problem problem_;
  System system_;
};

ParameterDerivative::ParameterDerivative(const System& system, const Document& document, const Words& key)
    : system_(system) {
  const Problem& problem = system.problem();
  Dependence dependence;
  system.team().together([&] {
    dependence = dependence_on(document, key);
    if (!dependence.reaction_derivatives) return;
    const Reactions& all =
        derivatives_.emplace(problem.habitat(), problem.specification(), *dependence.reaction_derivatives);
    Expressions own;
    for (const int s : system.members()) own.push_back(substitute(all.rates()[s], system.absent(), 0));
    program_ = all.compile(own);
  });
  if (is_exact()) return;
  const double step = difference_step * (dependence.value != 0 ? std::abs(dependence.value) : 1);
  // At the end of its range, as beta = 1 is, a parameter can move one way only.
  const auto neighbour = [&](double increment) {
    try {
      return std::make_unique<Neighbour>(system, document, key, increment);
    } catch (const Error& error) {
      if (error.status() != Status::bad_input) throw;
      return std::make_unique<Neighbour>(system, document, key, 0);
    }
  };
  below_ = neighbour(-step);
  above_ = neighbour(step);
  if (below_->increment == above_->increment)
    refuse("{}: {} cannot vary continuously, so nothing has a derivative by it", document.name, join(key, "."));
}

ParameterDerivative::~ParameterDerivative() = default;

std::vector<double> ParameterDerivative::at(double time, const Fields& state) {
  std::vector<double> result = system_.make_vector();
  if (derivatives_) {
    Fields values(system_.member_count(), state.cells());
    derivatives_->set_time(time);
    derivatives_->evaluate(program_, system_.region().spans, state, values, true);
    values.interleave(result);
    return result;
  }
  const std::vector<double> below = below_->residual(system_, time, state),
                            above = above_->residual(system_, time, state);
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = (above[i] - below[i]) / (above_->increment - below_->increment);
  return result;
}

}  // namespace ecotone
