#include "continuation/stepper.hpp"

#include <fmt/core.h>

namespace ecotone {
namespace {

// Lengths are in the metric, in which the range is about 1 long.
constexpr double first_step = 0.005, longest_step = 0.04, shortest_step = 1e-7;
/// Radians by which a tangent should turn in a step, and may.
constexpr double usual_turn = 0.15, largest_turn = 0.35;
/// A correction beyond this share of the step may have reached another branch.
constexpr double largest_correction = 0.3;
/// What a step this short does not resolve is a corner or a jump of the equations, and is passed.
constexpr double finest_step = 1e-4;
/// The equations jump a little each time that a rim enters a cell, so there any step as short as the first is passed.
constexpr double largest_rim_jump = 0.03;
/// So many steps of a half may be taken again to account for the spectrum.
constexpr int most_retakes = 60;
/// In the key's unit: a branch that comes this near to a bound, where the model is singular, has reached it.
constexpr double asymptote_within = 1e-6, singular_bound_within = 1e-4;
/// A density has no bound if it has grown by this factor, while the key changes at less than this rate.
constexpr double unbounded_factor = 1e4, upright_within = 0.05;
/// A mode that grows at this share of the transport's fastest rate is as narrow as a cell.
constexpr double unresolved_share = 0.1;

class Stepper {
 public:
  Stepper(Survey& survey, Corrector& corrector, int branch, CurvePoint first, HalfBranchLog& log)
      : survey_(survey),
        context_(survey.context),
        corrector_(corrector),
        branch_(branch),
        log_(log),
        here_(std::move(first)),
        first_units_(here_.metric.units),
        was_resolved_(is_resolved()) {}

  void run(std::size_t most_points) {
    for (;;) {
      if (room() == 0) return log_.finish_at_bound(here_.state.value);
      const std::string end = reason_to_end(most_points);
      if (!end.empty()) return log_.finish(end);
      std::optional<CurvePoint> next;
      std::vector<Event> events;
      while (!(next = attempt(events))) {
        if (step_ < shortest_step && !turn_corner()) return give_up();
      }
      cornered_ = cornered_ && here_.metric.distance(next->state, here_.state) < finest_step / 4;
      if (next->travels)
        return log_.finish(fmt::format("the pattern starts to travel beyond {:.8g}", here_.state.value));
      if (!next->spectrum.is_complete) {
        survey_.note_once(
            fmt::format("unstable {}", branch_),
            fmt::format("on branch {} so many eigenvalues grow, as at {:.6g}, that further crossings are not "
                        "listed there; --max-unstable raises the limit",
                        branch_, next->state.value));
      }
      if (!log_.add_step(std::move(events), *next, next->metric.shared_with(here_.metric))) return;
      behind_ = std::exchange(here_, std::move(*next));
      behind_->slice.reset();
    }
  }

 private:
  [[nodiscard]] double bound_ahead() const {
    return here_.tangent.value > 0 ? context_.family.high : context_.family.low;
  }
  [[nodiscard]] double room() const { return std::abs(bound_ahead() - here_.state.value) / here_.metric.value_unit; }

  [[nodiscard]] bool is_resolved() const {
    const Eigenspaces& spectrum = here_.spectrum;
    return spectrum.list.empty() || spectrum.transport_radius == 0 || spectrum.list[0].invader ||
           spectrum.list[0].value.real() < unresolved_share * spectrum.transport_radius;
  }

  std::string reason_to_end(std::size_t most_points) {
    const double value = here_.state.value, rate = std::abs(here_.tangent.value) / here_.metric.value_unit;
    const std::size_t points = log_.half.points.size();

    if (!survey_.goes_on(branch_, value, points)) return fmt::format("was stopped at {:.8g}", value);
    if (points >= most_points)
      return fmt::format("has reached the limit of points at {:.8g}; --max-points raises it", value);
    if (room() < asymptote_within && rate < singular_bound_within && points > 1)
      return fmt::format("tends to the end of the range at {:.8g}", bound_ahead());
    for (std::size_t s = 0; s < first_units_.size(); ++s) {
      if (here_.metric.units[s] > unbounded_factor * first_units_[s] && rate < upright_within)
        return fmt::format("{} grows without bound near {:.8g}", survey_.diagram.species[s], value);
    }
    if (was_resolved_ && !is_resolved() && !here_.metric.is_even(here_.state))
      return fmt::format("becomes too steep for the grid at {:.8g}; use more cells", value);
    return {};
  }

  /// A corner of the reactions can turn a branch back by more than a right angle, while its densities go on as before.
  /// Returns whether that is worth a try.
  bool turn_corner() {
    constexpr double kept_share = 1e-3;  // of the key's rate, so that the turn is still seen
    State upright = here_.tangent;
    upright.value *= kept_share;
    if (std::exchange(cornered_, true) || here_.metric.norm(upright) < upright_within) return false;
    here_.tangent = here_.metric.normalised(upright);
    step_ = finest_step / 2;
    return true;
  }

  void give_up() {
    constexpr double look_ahead = 1e-4;
    if (room() < singular_bound_within)
      return log_.finish(fmt::format("tends to the end of the range at {:.8g}", bound_ahead()));
    CurvePoint ahead = here_;  // formulas such as a square root end at zero
    ahead.state.add(look_ahead, here_.tangent);
    for (const int s : corrector_.equations().members) {
      if (is_negative(ahead, s))
        return log_.finish(fmt::format("{} turns negative at {:.6g}", survey_.diagram.species[s], here_.state.value));
    }
    log_.finish(fmt::format("could not be followed beyond {:.8g}: {}", here_.state.value, failure_), true);
  }

  /// Along the tangent, and the bend of the last step.
  [[nodiscard]] State predicted(double step) const {
    State guess = sum(here_.state, step, here_.tangent);
    if (!behind_ || step < finest_step || context_.moves_rim) return guess;
    const State bend = sum(here_.tangent, -1, here_.metric.normalised(behind_->tangent));
    if (here_.metric.norm(bend) > largest_turn) return guess;
    return sum(std::move(guess), step * step / (2 * here_.metric.distance(here_.state, behind_->state)), bend);
  }

  std::nullopt_t retake(double share, std::string failure) {
    step_ *= share;
    failure_ = std::move(failure);
    return std::nullopt;
  }

  /// None if the step must be taken again, shorter.
  std::optional<CurvePoint> attempt(std::vector<Event>& events) {
    Metric metric = here_.metric;
    State guess = predicted(step_);
    const bool lands_on_bound = !context_.is_in_range(guess.value);
    if (lands_on_bound) {
      const double bound = std::clamp(guess.value, context_.family.low, context_.family.high);
      step_ *= (bound - here_.state.value) / (guess.value - here_.state.value);
      guess = predicted(step_);
      guess.value = bound;
    }
    std::optional<CurvePoint> next = lands_on_bound ? corrector_.at_value(guess, here_.tangent, metric)
                                                    : corrector_.near(guess, here_.tangent, metric);
    if (!next) return retake(0.5, corrector_.failure());
    metric = metric.shared_with(next->metric);
    const double turn = metric.angle(here_.tangent, next->tangent);
    const double correction = metric.distance(next->state, guess);
    const bool is_smooth = turn < largest_turn && correction < largest_correction * step_;
    if ((!is_smooth && (step_ > finest_ || correction > (context_.moves_rim ? largest_rim_jump : first_step))) ||
        has_lost_a_population(*next))
      return retake(0.5, "it bends too sharply");
    next->add_spectrum(corrector_.equations(), {here_.spectrum.unstable()});

    const bool may_retake = step_ > finest_ && retakes_ < most_retakes;
    if (const std::optional<double> share = may_retake ? narrow_window(*next) : std::nullopt) {
      ++retakes_;
      return retake(*share, failure_);
    }
    StepEvents found = events_between(corrector_, here_, *next);
    if (!found.is_explained && may_retake) {
      ++retakes_;
      return retake(0.5, failure_);
    }
    step_ = std::min(step_ * std::clamp(usual_turn / turn, 0.5, 2.0), longest_step);
    if (!is_smooth || !found.is_explained || context_.moves_rim) step_ = std::max(step_, first_step);
    if (!found.is_explained && here_.spectrum.is_complete && next->spectrum.is_complete) {
      survey_.note_once(
          fmt::format("jump {}", branch_),
          fmt::format("on branch {} near {:.6g}, and perhaps further on, the eigenvalues or the direction change in "
                      "a way that could not be located, so a special point may be missing",
                      branch_, next->state.value));
    }
    const auto ends = [](const Event& one) {
      return one.sign.kind == SignTest::Kind::negative || one.sign.kind == SignTest::Kind::vanishing;
    };
    const auto is_below_zero = [&](int s) { return is_negative(*next, s); };
    if (std::ranges::none_of(found.list, ends) && std::ranges::any_of(corrector_.equations().members, is_below_zero)) {
      step_ = metric.distance(next->state, here_.state);
      return retake(0.25, "a density turns negative");
    }
    events = std::move(found.list);
    return next;
  }

  /// The branch without it solves the same equations.
  [[nodiscard]] bool has_lost_a_population(const CurvePoint& next) const {
    constexpr double lost_share = 1e-6;
    return std::ranges::any_of(context_.populations, [&](const Population& one) {
      const int s = one.members[0];
      return one.can_be_absent() && std::abs(next.metric.mean(next.state.densities[s])) <
                                        lost_share * here_.metric.mean(here_.state.densities[s]);
    });
  }

  /// An eigenvalue can cross and come back within a step. Returns the share of the step at which the parabola through
  /// its last three values suggests that.
  [[nodiscard]] std::optional<double> narrow_window(const CurvePoint& next) const {
    constexpr double near_share = 0.3, margin = 0.02;
    if (!behind_ || context_.moves_rim || (here_.tangent.value < 0) != (next.tangent.value < 0)) return {};
    const double before = here_.metric.distance(here_.state, behind_->state),
                 after = here_.metric.distance(next.state, here_.state);
    for (const Eigenspace& space : here_.spectrum.list) {
      const auto first = behind_->spectrum.counterpart(space), last = next.spectrum.counterpart(space);
      if (!first || !last) continue;
      const double a = first->value.real(), b = space.value.real(), c = last->value.real();
      const double least = std::min(std::abs(b), std::abs(c));
      if (b * c <= 0 || least <= here_.spectrum.noise) continue;
      const double curvature = ((c - b) / after - (b - a) / before) / (before + after),
                   slope = (c - b) / after - curvature * after;
      const double vertex = -slope / (2 * curvature), extreme = b + slope * vertex / 2;
      if (vertex > margin * after && vertex < (1 - margin) * after && (b > 0 ? extreme : -extreme) < near_share * least)
        return vertex / after;
    }
    return {};
  }

  Survey& survey_;
  const BranchContext& context_;
  Corrector& corrector_;
  int branch_;
  HalfBranchLog& log_;
  CurvePoint here_;
  std::optional<CurvePoint> behind_;
  std::vector<double> first_units_;
  bool was_resolved_;
  double step_ = first_step, finest_ = context_.moves_rim ? first_step : finest_step;
  int retakes_ = 0;
  bool cornered_ = false;  ///< whether `turn_corner` has been tried since the last step of some length
  std::string failure_;
};

}  // namespace

void step_along(Survey& survey, Corrector& corrector, int branch, CurvePoint first, std::size_t most_points,
                HalfBranchLog& log) {
  Stepper(survey, corrector, branch, std::move(first), log).run(most_points);
}

}  // namespace ecotone
