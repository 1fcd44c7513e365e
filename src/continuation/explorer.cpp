#include "continuation/explorer.hpp"

#include <fmt/core.h>

#include <numbers>

#include "continuation/cycles.hpp"
#include "continuation/motions.hpp"
#include "continuation/stepper.hpp"
#include "continuation/switching.hpp"
#include "continuation/symmetries.hpp"
#include "verdicts/criticality.hpp"

namespace ecotone {
namespace {

/// A start this near to where a branch has passed is on it.
constexpr double same_branch_within = 1e-3;
/// A start this even is a uniform state that was reached from a pattern.
constexpr double even_within = 1e-4;
/// Relative: the ends of a branch of cycles are placed far better than this.
constexpr double same_hopf_within = 1e-3;

bool is_uniform(const BranchPoint& point) {
  constexpr double rounding = 1e-7;
  return std::ranges::equal(point.min, point.max,
                            [](double low, double high) { return high - low <= rounding * std::abs(high); });
}

class Explorer {
 public:
  explicit Explorer(Survey& survey) : survey_(survey), context_(survey.context), diagram_(survey.diagram) {}

  void run() {
    while (diagram_.status != Status::stopped && !(survey_.starts.empty() && survey_.forks.empty())) {
      try {
        take_next();
      } catch (const Error& error) {  // a branch's own steps end it instead
        if (error.status() != Status::numerical_failure) throw;
        survey_.note(fmt::format("a branch could not be started: {}", error.what()));
      }
    }
    if (too_deep_ > 0) {
      survey_.note(
          fmt::format("the branches that leave {} special point{} lie beyond a depth of {}; --max-depth raises it",
                      too_deep_, too_deep_ == 1 ? "" : "s", survey_.settings.max_depth));
    }
    if (too_many_)
      survey_.note(fmt::format("there are more branches than {}; --max-branches raises the limit",
                               survey_.settings.max_branches));
  }

 private:
  /// An invasion leads to a state that might as well have been a start. Uneven cycles are dear, and seldom matter where
  /// they leave a state that is unstable anyway.
  [[nodiscard]] int depth_beyond(const Fork& fork) const {
    constexpr int dear_depth = 3;
    if (fork.space.invader) return fork.lineage.depth + (survey_.settings.max_depth > 0 ? 0 : 1);
    const bool is_uneven = fork.continuous.mu > 0 || fork.continuous.equilibrium.empty();
    return fork.lineage.depth + (fork.space.is_pair() && is_uneven && fork.unstable > 0 ? dear_depth : 1);
  }

  void take_next() {
    const auto next = std::ranges::min_element(
        survey_.forks, {}, [&](const Fork& one) { return std::pair(depth_beyond(one), one.unstable); });
    // A branch that another has run into may yet be reached from a fork, which is its true parent.
    if (next == survey_.forks.end() ||
        (!survey_.starts.empty() && (!survey_.starts[0].junction || survey_.starts[0].depth < depth_beyond(*next)))) {
      const Start start = std::move(survey_.starts.front());
      survey_.starts.pop_front();
      if (!start.junction || !survey_.atlas[*start.junction].branch) follow(start);
      return;
    }
    const Fork fork = std::move(*next);
    survey_.forks.erase(next);
    if (!survey_.goes_on(fork.lineage.branch, fork.place.state.value, 0)) return;
    if (fork.space.is_pair()) return follow_cycles_from(fork);
    switch_at(fork);
  }

  [[nodiscard]] int next_number() const { return static_cast<int>(diagram_.branches.size()); }
  [[nodiscard]] bool is_within_limits(int depth) const {
    return depth <= survey_.settings.max_depth && next_number() < survey_.settings.max_branches;
  }
  /// The same, for a branch that would be followed.
  bool admits(int depth) {
    if (depth > survey_.settings.max_depth) {
      ++too_deep_;
    } else if (next_number() >= survey_.settings.max_branches) {
      too_many_ = true;
    }
    return is_within_limits(depth);
  }

  /// A uniform state gets one cell where its ripples are known, and any other the whole grid.
  [[nodiscard]] State placed(State state) const {
    if (!context_.typical.has_uniform_states()) return state;
    if (!state.is_one_cell) {
      const Metric metric = Slice(on_own_grid(context_, {}), state.value).metric_at(state);
      if (metric.norm(metric.unevenness(state)) > even_within) return state;
      State cell{{state.densities.species(), 1}, state.value, true};
      for (int s = 0; s < state.densities.species(); ++s) cell.densities[s][0] = metric.mean(state.densities[s]);
      state = std::move(cell);
    }
    return has_plain_ripples(context_.typical) ? state : Slice(on_own_grid(context_, {}), state.value).spread(state);
  }

  void follow(const Start& start) {
    const std::vector<int> members = context_.members_of(start.state);
    if (survey_.atlas.branch_through(start.state, members, same_branch_within)) return;
    if (members.empty() && std::exchange(has_empty_branch_, true)) return;
    const State guess = placed(start.state);
    SteadyEquations equations = guess.is_one_cell ? in_one_cell(context_, members) : on_own_grid(context_, members);
    const Slice slice(equations, guess.value);
    const Metric metric = slice.metric_at(guess);
    for (const Motion& motion : context_.symmetries->motions()) {
      if (!guess.is_one_cell && is_moved_by(motion, slice, guess, metric)) equations.motions.push_back(motion);
    }
    if (!guess.is_one_cell && !context_.moves_rim) equations.mirrors = context_.symmetries->keeping(guess, metric);
    Corrector corrector(equations);
    std::optional<CurvePoint> first = corrector.at_value(guess, along_key(guess), metric);
    if (!first) {
      return survey_.note_once("start", fmt::format("no branch could be started from a state at {:.6g}: {}",
                                                    guess.value, corrector.failure()));
    }
    if (survey_.atlas.branch_through(first->state, members, same_branch_within) || !admits(start.depth)) return;
    const Lineage lineage{next_number(), start.depth};
    first->add_spectrum(equations, {});
    survey_.atlas.mark(first->state, members, lineage.branch);
    const BranchPoint middle = survey_.record(first->state, *first, false);
    std::vector<HalfBranch> halves;
    for (int side = 0; side < 2 && (halves.empty() || !halves[0].is_closed); ++side) {
      HalfBranchLog log(survey_, corrector, lineage, *first, {});
      go_on(corrector, lineage, *first, halves, log);
      first->tangent.scale(-1);
    }
    // The branch that another ran into may be a known one that missed their junction, as at an end of the range.
    const auto is_eventless = [](const HalfBranch& one) { return one.special.empty(); };
    if (start.junction && std::ranges::any_of(halves, &HalfBranch::has_joined) &&
        std::ranges::all_of(halves, is_eventless))
      return;
    add_branch(middle, std::move(halves), start.parent);
  }

  /// A step that throws ends its half, which keeps its points.
  void go_on(Corrector& corrector, const Lineage& lineage, const CurvePoint& first, std::vector<HalfBranch>& halves,
             HalfBranchLog& log, bool is_departure = false) {
    const auto most = static_cast<std::size_t>(survey_.settings.max_points - 1);
    const std::size_t used = halves.empty() ? 0 : halves[0].points.size();
    try {
      if (!is_departure || log.add_step({}, first, first.metric))
        step_along(survey_, corrector, lineage.branch, first, most - std::min(used, most), log);
    } catch (const Error& error) {
      if (error.status() != Status::numerical_failure && error.status() != Status::bad_input) throw;
      log.finish(fmt::format("could not be followed further: {}", error.what()), true);
    }
    halves.push_back(std::move(log.half));
  }

  void switch_at(const Fork& fork) {
    const bool is_invasion = fork.space.invader.has_value();
    const bool is_listed = is_invasion && survey_.atlas[fork.junction].is_invaded;
    const int depth = depth_beyond(fork);
    bool is_judged = is_invasion ? !fork.continuous.equilibrium.empty() : judge_stripes(fork);
    if (is_listed && is_judged) return;
    const bool is_cheap = context_.typical.domain.grid.dimension < 2;
    if (!is_listed && !is_within_limits(depth) && (is_judged || !is_cheap) &&
        survey_.atlas[fork.junction].ways.size() <= 2)
      return void(admits(depth));
    bool has_left = false;
    for (const Outlet& outlet : outlets_of(survey_, fork)) {
      Corrector corrector(outlet.equations);
      std::optional<Departure> departure;
      if (!is_judged && (departure = depart(corrector, fork, outlet, 1))) {
        diagram_.special[fork.special].criticality = criticality_of(corrector, outlet, *departure, fork.grows_above);
        is_judged = true;
      }
      if (is_listed) return;
      const Exit exit = leave(fork, outlet, corrector, depth, std::move(departure));
      if (exit == Exit::barred) return;
      has_left = has_left || exit == Exit::followed;
    }
    if (!has_left && !is_listed) {
      survey_.note(fmt::format("no branch of steady states was found to leave branch {} at {:.6g}", fork.lineage.branch,
                               fork.place.state.value));
    }
  }

  /// Stripes on a uniform state in a box have their normal form.
  bool judge_stripes(const Fork& fork) {
    const auto is_stripes = [](const Cell& half_waves) { return std::ranges::count(half_waves, 0) == 2; };
    if (fork.continuous.mu == 0 || !is_stripes(fork.space.ripples.at(0))) return false;
    diagram_.special[fork.special].criticality =
        mode_criticality(context_.family, fork.continuous.value, fork.continuous.equilibrium, fork.continuous.mu);
    return true;
  }

  enum class Exit { followed, failed, barred };

  /// Follows the branch along an outlet, to each side that is not known yet.
  Exit leave(const Fork& fork, const Outlet& outlet, Corrector& corrector, int depth,
             std::optional<Departure> departure) {
    Atlas& atlas = survey_.atlas;
    const bool is_invasion = fork.space.invader.has_value();
    const Lineage lineage{next_number(), depth};
    std::vector<HalfBranch> halves;
    bool is_known = false;
    for (const double side : {1.0, -1.0}) {
      if ((is_invasion && side < 0) || diagram_.status == Status::stopped) break;
      const auto is_followed = [&](const Heading& way) {
        return is_known = !is_invasion && atlas.is_followed(fork.junction, way);
      };
      if (is_followed({outlet.way.state, State(outlet.way.tangent).scale(side)})) continue;
      if (halves.empty() && !admits(depth)) return Exit::barred;
      if (side < 0 || !departure) departure = depart(corrector, fork, outlet, side);
      if (!departure || is_followed(departure->way)) continue;
      const CurvePoint& first = departure->first;
      if (first.travels || std::ranges::any_of(outlet.equations.members, [&](int s) { return is_negative(first, s); }))
        continue;
      atlas.follow(fork.junction, departure->way);
      atlas[fork.junction].is_invaded = true;

      HalfBranchLog log(survey_, corrector, lineage, departure->way, fork.junction);
      go_on(corrector, lineage, first, halves, log, true);
    }
    if (halves.empty()) return is_known || diagram_.status == Status::stopped ? Exit::followed : Exit::failed;
    add_branch(fork.point, std::move(halves), fork.lineage.branch);
    return Exit::followed;
  }

  /// The first half runs on from the middle point, and any second one leads up to it.
  void add_branch(const BranchPoint& middle, std::vector<HalfBranch> halves, std::optional<int> parent) {
    const bool has_both = halves.size() == 2;
    if (has_both && halves[0].invaded && !halves[1].invaded) std::swap(halves[0], halves[1]);
    Branch branch;
    branch.parent = parent || !has_both ? parent : halves[1].invaded;
    if (has_both) branch.points.assign(halves[1].points.rbegin(), halves[1].points.rend());
    const std::size_t centre = branch.points.size();
    branch.points.push_back(middle);
    branch.points.insert(branch.points.end(), halves[0].points.begin(), halves[0].points.end());
    for (std::size_t k = 0; k < halves.size(); ++k) {
      branch.has_failed = branch.has_failed || halves[k].has_failed;
      for (const auto& [entry, place] : halves[k].special)
        diagram_.special[entry].point = k == 0 ? centre + 1 + place : centre - 1 - place;
    }
    branch.end = halves[0].end;
    if (has_both && halves[1].end != halves[0].end) branch.end += "; the other way, " + halves[1].end;
    const auto is_at_bound = [](const HalfBranch& one) { return one.is_at_bound; };
    if (has_both && std::ranges::all_of(halves, is_at_bound) && halves[0].end != halves[1].end)
      branch.end = "reaches both ends of the range";
    branch.kind = std::ranges::all_of(branch.points, is_uniform) ? Branch::Kind::uniform : Branch::Kind::steady;
    append(std::move(branch));
  }

  void append(Branch branch) {
    branch.id = next_number();
    branch.patch = survey_.patch;
    if (branch.has_failed) survey_.note(fmt::format("branch {} is incomplete; its end: {}", branch.id, branch.end));
    diagram_.branches.push_back(std::move(branch));
    survey_.publish();
  }

  [[nodiscard]] HopfPoint hopf_point(const Fork& fork) const {
    HopfPoint hopf;
    hopf.value = fork.place.state.value;
    hopf.frequency = fork.space.value.imag();
    hopf.multiplicity = fork.space.multiplicity;
    hopf.anchor = context_.anchor;
    if (fork.continuous.mu == 0) hopf.equilibrium = fork.continuous.equilibrium;
    if (!hopf.equilibrium.empty()) return hopf;
    Eigenspace::Vectors vectors = vectors_at(fork);
    hopf.state = survey_.slice.spread(fork.place.state).densities;
    hopf.real = std::move(vectors.real.densities);
    hopf.imaginary = std::move(vectors.imaginary.densities);
    return hopf;
  }

  void follow_cycles_from(const Fork& fork) {
    const HopfPoint hopf = hopf_point(fork);
    const int depth = depth_beyond(fork);
    if (hopf.equilibrium.empty() && context_.anchor)
      return survey_.note_once("cycles", "uneven cycles are not followed in a habitat of several patches");
    if (!hopf.equilibrium.empty() || context_.typical.domain.grid.dimension < 2 || is_within_limits(depth))
      diagram_.special[fork.special].criticality = hopf_criticality(context_.family, hopf);
    if (fork.is_reached) return;
    for (const Wave wave : {Wave::standing, Wave::travelling}) {
      if (diagram_.status == Status::stopped ||
          (wave == Wave::travelling && !has_travelling_waves(context_.family, hopf)) || !admits(depth))
        return;
      std::size_t points = 0;
      const auto keep_going = [&](const BranchPoint& point) {
        return survey_.goes_on(next_number(), point.value, ++points);
      };
      add_cycles(fork, !hopf.equilibrium.empty(),
                 follow_cycles(context_.family, hopf, survey_.settings, keep_going, wave));
    }
  }

  void add_cycles(const Fork& fork, bool is_well_mixed, CycleBranch cycles) {
    Branch& branch = cycles.branch;
    for (const std::string& note : cycles.notes) survey_.note(note);
    if (branch.points.empty())
      return survey_.note_once(branch.end,
                               fmt::format("at the Hopf point at {:.6g}: {}", fork.place.state.value, branch.end));
    for (auto& [place, fields] : cycles.fields) {
      BranchPoint& point = branch.points.at(place);
      const State state{std::move(fields), point.value, is_well_mixed};
      point.frame = survey_.store_frame(state);
      point.preview = survey_.store_preview(state);
    }
    for (SpecialPoint& special : cycles.special) {
      special.branch = next_number();
      diagram_.special.push_back(std::move(special));
    }
    if (cycles.closing_hopf) mark_reached(*cycles.closing_hopf, branch.points.back());
    branch.parent = fork.lineage.branch;
    append(std::move(branch));
  }

  void mark_reached(double value, const BranchPoint& last) {
    const auto remoteness = [&](const Fork& one) {
      if (!one.space.is_pair()) return HUGE_VAL;
      return std::abs(one.place.state.value - value) / context_.value_unit(value) +
             std::abs(one.space.value.imag() * last.period.value_or(0) / (2 * std::numbers::pi) - 1) / 10;
    };
    const auto nearest = std::ranges::min_element(survey_.forks, {}, remoteness);
    if (nearest != survey_.forks.end() && remoteness(*nearest) < same_hopf_within) nearest->is_reached = true;
  }

  Survey& survey_;
  const BranchContext& context_;
  Diagram& diagram_;
  int too_deep_ = 0;
  bool too_many_ = false, has_empty_branch_ = false;
};

}  // namespace

void explore(Survey& survey) { Explorer(survey).run(); }

}  // namespace ecotone
