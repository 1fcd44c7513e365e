#include "verification/cycle.hpp"

#include <boost/numeric/odeint/stepper/generation.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>

#include "formula/program.hpp"
#include "solvers/dense.hpp"
#include "solvers/scalar_solvers.hpp"

namespace ecotone {
namespace {

namespace odeint = boost::numeric::odeint;
using State = std::vector<double>;

/// The period serves as a reference, so it is found far more exactly than a simulation finds it.
constexpr double step_tolerance = 1e-12, crossing_tolerance = 1e-15, fixed_point_tolerance = 1e-10;
/// In time scales of the equilibrium: the first step, and the longest turn that is waited for.
constexpr double first_step = 1e-3, longest_turn = 1e5;
/// The work after which there is taken to be no cycle.
constexpr int most_steps = 3'000'000, most_turns = 3000;
/// In logarithms of the densities: how far from the equilibrium the orbit starts, and how near it has fallen in.
constexpr double starting_offset = 0.3, least_size = 1e-5;
/// Aitken's extrapolation is tried every few turns, where the map contracts slowly and the jump is short beside the
/// cycle.
constexpr int turns_between_jumps = 8;
constexpr double slow_contraction = 0.5, longest_jump = 0.2;

/// Works in the logarithms of the densities, which keeps deep troughs accurate. The section is where the first
/// species rises through its equilibrium value.
class ReturnMap {
 public:
  ReturnMap(const Specification& specification, const Equilibrium& equilibrium)
      : rates_(specification.reactions()), time_scale_(1 / std::abs(equilibrium.eigenvalues[0])) {
    for (std::size_t s = 0; s < equilibrium.state.size(); ++s) {
      is_signed_.push_back(specification.species[s].is_signed);
      centre_.push_back(is_signed_[s] ? equilibrium.state[s] : std::log(equilibrium.state[s]));
    }
  }

  [[nodiscard]] const State& centre() const { return centre_; }

  /// Moves a point to its next return, and gives the time taken.
  std::optional<double> operator()(State& point) {
    auto stepper = odeint::make_dense_output(step_tolerance, step_tolerance, odeint::runge_kutta_dopri5<State>());
    stepper.initialize(point, 0, first_step * time_scale_);
    const auto height = [&](double time) {
      stepper.calc_state(time, point);
      return point[0] - centre_[0];
    };
    for (double before = 0; --budget_ > 0 && stepper.current_time() < longest_turn * time_scale_;) {
      const auto [from, to] = stepper.do_step([this](const State& w, State& slope, double) { rate(w, slope); });
      const double after = stepper.current_state()[0] - centre_[0];
      if (!is_finite(stepper.current_state())) break;
      if (before < 0 && after >= 0) {
        const double time = narrow_bracket(height, from, to, before, after, crossing_tolerance).first;
        height(time);
        point[0] = centre_[0];
        return time;
      }
      before = after;
    }
    return {};
  }

 private:
  void rate(const State& w, State& slope) const {
    State densities(w.size());
    for (std::size_t s = 0; s < w.size(); ++s) densities[s] = is_signed_[s] ? w[s] : std::exp(w[s]);
    const auto rates = rates_.evaluate(densities);
    for (std::size_t s = 0; s < w.size(); ++s) slope[s] = is_signed_[s] ? rates[s] : rates[s] / densities[s];
  }

  Program rates_;
  double time_scale_;
  std::vector<bool> is_signed_;
  State centre_;
  int budget_ = most_steps;
};

double distance(const State& a, const State& b) {
  double largest = 0;
  for (std::size_t s = 0; s < a.size(); ++s) largest = std::max(largest, std::abs(a[s] - b[s]));
  return largest;
}

std::optional<double> settle_on_cycle(ReturnMap& map) {
  State point = map.centre(), older;
  for (std::size_t s = 1; s < point.size(); ++s) point[s] -= starting_offset;
  double last_move = 0;
  for (int turn = 0; turn < most_turns; ++turn) {
    older = point;
    const auto period = map(point);
    const double move = distance(point, older), size = distance(point, map.centre()), ratio = move / last_move;
    if (!period || size < least_size) return {};
    if (move < fixed_point_tolerance * (1 + size)) return period;
    last_move = move;
    if ((turn + 1) % turns_between_jumps != 0 || !(ratio > slow_contraction && ratio < 1) ||
        move * ratio / (1 - ratio) > longest_jump * size)
      continue;
    for (std::size_t s = 1; s < point.size(); ++s) point[s] += (point[s] - older[s]) * ratio / (1 - ratio);
  }
  return {};
}

}  // namespace

std::optional<double> cycle_period(const Specification& specification, const Equilibrium& equilibrium) {
  ReturnMap map(specification, equilibrium);
  try {
    return settle_on_cycle(map);
  } catch (const odeint::odeint_error&) {
    return {};
  }
}

}  // namespace ecotone
