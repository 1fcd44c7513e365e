#include "continuation/survey.hpp"

#include <fmt/format.h>

#include <numbers>

#include "verdicts/criticality.hpp"

namespace ecotone {
namespace {

using Kind = SpecialPoint::Kind;

/// Among uniform states the normal form tells, which may vanish or not exist. Elsewhere the branch that leaves will.
Criticality invasion_criticality(const Family& family, const ContinuousPlace& place) {
  if (place.equilibrium.empty()) return Criticality::undecided;
  return uniform_onset(family, {place.value, place.error, place.equilibrium}).criticality;
}

/// For example "ripples of 2 x 1 half-waves".
std::string ripples_text(const Eigenspace& space, int dimension) {
  if (space.ripples.empty()) return "ripples";
  Words forms;
  for (const Cell& cell : space.ripples)
    forms.push_back(fmt::format("{}", fmt::join(cell.begin(), cell.begin() + dimension, " x ")));
  return fmt::format("ripples of {} half-wave{}", join(forms, " and "), forms == Words{"1"} ? "" : "s");
}

}  // namespace

Survey::Survey(const Slice& own_slice, const BranchSettings& given_settings, const DiagramObserver& observer,
               Diagram& found)
    : context(own_slice.context),
      slice(own_slice),
      settings(given_settings),
      diagram(found),
      atlas(own_slice),

      samples(sample_values(context)),
      observer_(observer) {}

BranchPoint Survey::record(const State& state, const CurvePoint& solved, bool is_special, const Eigenspace* neutral) {
  State shown = state;  // a density that ends at zero is not left a rounding below it, or no run would start from it
  for (int s = 0; s < state.densities.species(); ++s) {
    for (double& density : shown.densities[s])
      density = context.typical.species[s].is_signed || density > 0 ? density : 0;
  }
  BranchPoint point;
  point.value = state.value;
  const System& system = solved.slice->patch;
  Fields packed = system.pack(shown.densities);
  for (int s = 0; s < packed.species(); ++s) {
    const double mean = system.mean(s, packed[s]), most = system.region().max(packed[s]);
    std::ranges::transform(packed[s], packed[s].begin(), std::negate<>());
    point.min.push_back(0 - system.region().max(packed[s]));
    point.max.push_back(most);
    point.mean.push_back(std::clamp(mean, point.min.back(), most));
  }

  const Eigenspaces& spectrum = solved.spectrum;
  for (const Eigenspace& space : spectrum.list) {
    const bool is_neutral =
        neutral != nullptr && std::abs(space.value.real()) <= 2 * std::abs(neutral->value.real()) + spectrum.noise;
    const std::complex value(is_neutral ? 0 : space.value.real(), space.value.imag());
    if (!point.leading || value.real() > point.leading->real()) point.leading = value;
  }
  const double growth = point.leading ? point.leading->real() : 0;
  const std::string where = fmt::format("at {:.6g}", state.value);
  if (growth > spectrum.noise || neutral != nullptr) {
    point.stable = false;
  } else if (!spectrum.failure.empty()) {
    point.leading.reset();
    note_once(spectrum.failure,
              fmt::format("{}, and perhaps elsewhere, a state's stability is unknown: {}", where, spectrum.failure));
  } else if (spectrum.hides_instability) {
    note_once("ripples", where +
                             ", and perhaps elsewhere, a state's stability is unknown: ripples too short for the grid "
                             "may grow on it; use more cells");
  } else if (growth < -spectrum.noise) {
    point.stable = true;
  }

  point.is_requested = std::ranges::count(settings.at, state.value) > 0;
  if (is_special || point.is_requested) point.frame = store_frame(shown);
  if (observer_.store_preview && !state.is_one_cell)
    point.preview = observer_.store_preview(solved.slice->problem, shown.densities);
  return point;
}

std::string Survey::store_frame(const State& state) const {
  if (!observer_.store_frame) return {};
  const Slice here(on_own_grid(context, {}), state.value);
  return observer_.store_frame(here.problem, here.spread(state).densities);
}

std::optional<std::size_t> Survey::store_preview(const State& state) const {
  if (!observer_.store_preview || state.is_one_cell) return {};
  return observer_.store_preview(Slice(on_own_grid(context, {}), state.value).problem, state.densities);
}

SpecialPoint Survey::describe(const Event& event, const ContinuousPlace& place, int branch) {
  SpecialPoint special;
  special.branch = branch;
  special.value = place.value;
  special.error = place.error;
  const Eigenspace& space = event.sign.space;
  const char* side = event.slope * event.tangent.value > 0 ? "above" : "below";
  const int dimension = context.typical.domain.grid.dimension;
  if (event.sign.kind == SignTest::Kind::turn) {
    special.kind = is_fold(event) ? Kind::fold : Kind::branch;
    special.description = fmt::format("the branch turns back{}; it exists {}",
                                      is_fold(event) ? "" : " where it meets one of greater symmetry",
                                      event.slope > 0 ? "above" : "below");
  } else if (is_fold(event)) {
    special.description = "the branch turns back, while the key hardly changes";
  } else if (event.sign.kind == SignTest::Kind::vanishing) {
    special.kind = Kind::permanence;
    special.criticality = invasion_criticality(context.family, place);
    special.description = fmt::format("{} vanishes; it is present {}", diagram.species[event.sign.species], side);
  } else if (space.invader) {
    special.kind = Kind::permanence;
    special.criticality = invasion_criticality(context.family, place);
    special.description = fmt::format("{} can invade {}", context.populations[*space.invader].name, side);
  } else {
    const bool is_ripple = !is_well_mixed(event) && event.nearest.metric.is_even(event.state);
    special.multiplicity = space.multiplicity;
    special.criticality = Criticality::undecided;
    if (space.is_pair()) {
      special.kind = Kind::hopf;
      special.frequency = place.frequency;
      special.description = fmt::format("swings of period {:.6g}{} grow {}", 2 * std::numbers::pi / place.frequency,
                                        is_ripple ? ", in " + ripples_text(space, dimension) + "," : "", side);
    } else {
      special.kind = is_ripple && event.nearest.slice->system.value().member_count() > 1 ? Kind::turing : Kind::branch;
      special.description = is_ripple ? fmt::format("{} grow {}", ripples_text(space, dimension), side)
                                      : fmt::format("another branch crosses; its eigenvalue is positive {}", side);
    }
  }
  if (std::isinf(place.error)) {
    note(fmt::format(
        "the {} point at {:.6g} on branch {} was not found again on other grids, so it has no error bar, and "
        "may belong to this grid alone; use more cells",
        name(special.kind), place.value, branch));
  }
  return special;
}

bool Survey::goes_on(int branch, double value, std::size_t points) {
  constexpr double usual_points = 40;  // on a branch
  const auto done = static_cast<double>(diagram.branches.size());
  const auto waiting =
      std::ranges::count_if(forks, [&](const Fork& one) { return one.lineage.depth < settings.max_depth; });
  const double total =
      std::clamp(done + 2 + static_cast<double>(waiting), done + 1, std::max(done + 1, 1.0 * settings.max_branches));
  const double share = (done + 1 - std::exp(-static_cast<double>(points) / usual_points)) / total;
  if (observer_.on_point && !observer_.on_point(share, branch, value)) diagram.status = Status::stopped;
  return diagram.status != Status::stopped;
}

void Survey::publish() const {
  if (observer_.on_branch) observer_.on_branch(diagram);
}

void Survey::note(const std::string& text) {
  const std::string full = patch ? fmt::format("in patch {}, {}", *patch, text) : text;
  if (std::ranges::count(diagram.notes, full) == 0) diagram.notes.push_back(full);
}

void Survey::note_once(const std::string& topic, const std::string& text) {
  if (std::ranges::count(topics_, topic) > 0) return;
  topics_.push_back(topic);
  note(text);
}

}  // namespace ecotone
