// Bifurcations of the coexistence steady state of the largest patch, where it is not uniform.
#include <fmt/core.h>

#include <numbers>

#include "solvers/interpolation.hpp"
#include "verdicts/coexistence.hpp"
#include "verdicts/family_grids.hpp"
#include "verdicts/invasion.hpp"

namespace ecotone {
namespace {

using Kind = Threshold::Kind;
using Test = TestFunction::Test;

constexpr double tolerance = 1e-8;
/// Each halving towards a fold costs a failed search, so it is found roughly at first, and less exactly beyond 1D.
constexpr double rough_fold_tolerance = 1e-3, line_fold_tolerance = 1e-7, fold_tolerance = 1e-4;
/// At a Hopf point the real part is below this share of the frequency. Otherwise the search has jumped between pairs.
constexpr double on_axis_within = 1e-4;
/// An eigenvalue below this share of the others is near zero, as at a fold and where a species fades out.
constexpr double critical_share = 0.05;
/// The state ends with an invasion threshold that lies within this share of its value, plus so many errors: the two
/// are found on different grids.
constexpr double same_place_share = 0.01, same_place_errors = 20;
/// The side on which swings grow is read this share of the scan's spacing beyond a Hopf point.
constexpr double side_offset = 1e-4;

/// Starts each solve from the nearest state found so far.
class Branch {
 public:
  explicit Branch(const FamilyGrids& grids) : grids_(grids), states_(grids.plan().grids().size()) {}

  Sample operator()(double value, std::size_t level) {
    const TestFunction exists{Test::count, {}};
    FamilyGrids::Member member(grids_, value, level);
    if (member.patches.empty() || is_ruled_out(member.patch(0))) return {{exists, 0}};
    std::optional<Coexistence> found;
    try {
      const std::optional<Fields> guess = guess_for(member.problem, value, level);
      found = find_coexistence(member.patch(0), guess ? &*guess : nullptr);
    } catch (const Error& error) {
      if (error.status() != Status::numerical_failure) throw;
      caveat = fmt::format("at {:.6g}, {}", value, error.what());
      return {};
    }
    if (!found) return {{exists, 0}};
    Sample sample{{exists, 1}};
    if (found->hides_instability()) {
      unresolved_at = value;
    } else {
      add_eigenvalues(found->eigenvalues, value, sample);
    }
    states_[level][value] = std::move(*found);
    return sample;
  }

  [[nodiscard]] const Coexistence* closest(std::size_t level, double value) const {
    const auto& known = states_[level];
    const auto best =
        std::ranges::min_element(known, {}, [&](const auto& entry) { return std::abs(entry.first - value); });
    return best != known.end() ? &best->second : nullptr;
  }

  std::optional<std::string> caveat;
  std::optional<double> unresolved_at;  ///< where the grid was too coarse for the ripples that grow

 private:
  /// Saves a fruitless search.
  static bool is_ruled_out(const System& patch) {
    const Specification& specification = patch.problem().specification();
    if (!specification.kinetics.model->rules_out_allee_effect()) return false;
    const Populations populations = populations_on(patch);
    return rules_out_coexistence(specification,
                                 verdict_on_grid(patch, populations, invasion_trials(patch, populations)));
  }

  [[nodiscard]] std::optional<Fields> guess_for(const Problem& problem, double value, std::size_t level) const {
    if (const Coexistence* near = closest(level, value)) return near->state;
    for (std::size_t other = std::min(level, GridPlan::finest + 1); other-- > 0;) {
      if (const Coexistence* near = closest(other, value))
        return interpolate(FamilyGrids::Member(grids_, value, other).problem, near->state, problem);
    }
    return {};
  }

  void add_eigenvalues(const Spectrum& eigenvalues, double value, Sample& sample) {
    if (!eigenvalues.empty() && eigenvalues.back().real() > 0) {
      caveat = fmt::format(
          "at {:.6g} all {} eigenvalues that are followed are unstable, so bifurcations of further ones are not listed",
          value, eigenvalues.size());
    }
    int pairs = 0;
    for (const auto& eigenvalue : eigenvalues) {
      if (eigenvalue.imag() > 0) sample[{Test::hopf, {}, pairs++}] = eigenvalue.real();
      if (eigenvalue.imag() == 0) sample.try_emplace({Test::zero_eigenvalue, {}}, eigenvalue.real());
    }
  }

  const FamilyGrids& grids_;
  std::vector<std::map<double, Coexistence>> states_;
};

class Search {
 public:
  Search(const Family& family, Thresholds& result)
      : grids_(family, Effort::coupled), branch_(grids_), result_(result), invasions_(result.thresholds) {}

  void run() {
    for (const Crossing& crossing : scan()) add(crossing);
    if (branch_.caveat) result_.notes.push_back(*branch_.caveat);
  }

 private:
  [[nodiscard]] Probe on_scan_level() {
    return [this](double value) { return branch_(value, level_); };
  }

  /// On the coarsest grid that hides no instability.
  std::vector<Crossing> scan() {
    const auto points = grids_.points();
    for (;; ++level_) {
      branch_.unresolved_at.reset();
      const bool can_refine = level_ < GridPlan::finest;
      // A first pass downwards, so that a state is met from both sides.
      for (auto point = points.rbegin(); point != points.rend() && grids_.is_line(); ++point) branch_(*point, level_);
      if (branch_.unresolved_at && can_refine) continue;
      auto crossings = find_crossings(on_scan_level(), points, tolerance, rough_fold_tolerance);
      if (branch_.unresolved_at && can_refine) continue;
      if (branch_.unresolved_at) {
        result_.notes.push_back(fmt::format(
            "at {:.6g} ripples too short for a grid of {:.0f} cells may grow on the coexistence steady state, so its "
            "bifurcations near there are not listed",
            *branch_.unresolved_at, grids_.plan().grids()[level_].count()));
      }
      return crossings;
    }
  }

  std::optional<Threshold> describe_hopf(const Crossing& crossing, const Spectrum& eigenvalues) {
    const auto pair = std::ranges::find_if(
        eigenvalues, [](const auto& one) { return std::abs(one.real()) < on_axis_within * one.imag(); });
    if (pair == eigenvalues.end()) return {};
    const double period = 2 * std::numbers::pi / pair->imag();
    const double beyond = crossing.high + side_offset * (crossing.scan_high - crossing.scan_low);
    const bool grows_above = branch_(std::min(beyond, grids_.family().high), level_)[crossing.function] > 0;
    return Threshold{0, 0, Kind::hopf,
                     fmt::format("swings of period {:.5g} about the coexistence steady state grow {}", period,
                                 grows_above ? "above" : "below")};
  }

  std::optional<Threshold> describe_real(const Crossing& crossing, const Spectrum& eigenvalues) {
    const bool is_at_invasion = std::ranges::any_of(invasions_, [&](const Threshold& other) {
      return std::abs(other.value - crossing.low) <
             same_place_share * std::abs(other.value) + same_place_errors * other.error;
    });
    if (is_at_invasion) return {};
    const double critical = critical_share * spectral_radius(eigenvalues);
    if (std::ranges::none_of(eigenvalues, [&](const auto& one) { return std::abs(one) < critical; })) {
      result_.notes.push_back(fmt::format(
          "near {:.5g} the coexistence steady state could not be followed, so a bifurcation there may be missing",
          crossing.low));
      return {};
    }
    if (crossing.function.test == Test::count)
      return Threshold{0, 0, Kind::fold, "the coexistence steady state meets another and ends"};
    return Threshold{0, 0, Kind::branch,
                     "a real eigenvalue of the coexistence steady state crosses zero, and patterned states branch off"};
  }

  void add(Crossing crossing) {
    const Spectrum eigenvalues = branch_.closest(level_, crossing.low)->eigenvalues;
    auto threshold = crossing.function.test == Test::hopf ? describe_hopf(crossing, eigenvalues)
                                                          : describe_real(crossing, eigenvalues);
    if (!threshold) return;
    double accuracy = tolerance;
    if (threshold->kind == Kind::fold) {
      accuracy = grids_.is_line() ? line_fold_tolerance : fold_tolerance;
      crossing = follow_crossing(on_scan_level(), crossing, crossing.low, crossing.high - crossing.low, accuracy)
                     .value_or(crossing);
    }
    const auto place = grids_.locate(std::ref(branch_), crossing, level_, accuracy, result_.notes);
    if (place) result_.thresholds.push_back({place->value, place->error, threshold->kind, threshold->description});
  }

  FamilyGrids grids_;
  Branch branch_;
  Thresholds& result_;
  std::vector<Threshold> invasions_;
  std::size_t level_ = 0;
};

}  // namespace

void add_steady_state_thresholds(const Family& family, Thresholds& result) { Search(family, result).run(); }

}  // namespace ecotone
