#include "stepping/forcing_watch.hpp"

namespace ecotone {
namespace {

/// With error control a feature need only be seen. With a fixed step the watch must also make it accurate.
struct Tuning {
  double resolution;      ///< see `forcing_features`; a Gaussian gets 1/resolution steps to its width
  double brief_steps;     ///< two switches at one site are a pulse if they are fewer steps apart
  std::size_t few_sites;  ///< up to this many, a fresh start at each jump costs little more than passing over it
  double steps_in_pulse;  ///< where the densities set its timing, so that its ends cannot be met exactly
};
constexpr Tuning with_error_control{0.5, 2, 1024, 4}, with_fixed_step{0.125, 16, 128, 256};

constexpr double never = std::numeric_limits<double>::infinity();

const Tuning& tuning(bool has_fixed_step) { return has_fixed_step ? with_fixed_step : with_error_control; }

double resolving_step_at(const SiteTree& sites, FeatureSearch& search, double from, double step) {
  if (!search.has_limits()) return step;
  sites.search(
      search.variables(), [&] { return !search.resolves(from, step); },
      [&] { step = search.resolving_step(from, step); });
  return step;
}

}  // namespace

ForcingWatch::ForcingWatch(const System& system, bool has_fixed_step)
    : problem_(&system.problem()), has_fixed_step_(has_fixed_step) {
  for (const Forcing& forcing : forcing_of(system)) {
    const auto features = forcing_features(forcing.formulas, forcing.variables, tuning(has_fixed_step).resolution);
    for (const DependsOn dependence : {DependsOn::time_alone, DependsOn::place, DependsOn::densities})
      add_group(forcing, features.at(static_cast<std::size_t>(dependence)), dependence);
  }
}

void ForcingWatch::add_group(const Forcing& forcing, const ForcingFeatures& features, DependsOn dependence) {
  if (features.switches.empty() && features.limits.empty()) return;
  FeatureSearch search(features, forcing.variables);
  std::vector<int> places, species;
  std::vector<std::vector<double>> columns;
  for (const int index : search.variables_used()) {
    if (index < variable::max_species && dependence == DependsOn::densities) species.push_back(index);
    if (index < variable::count || dependence == DependsOn::time_alone) continue;
    places.push_back(index);
    columns.push_back(forcing.sample(index));
  }
  const bool follows_densities = dependence == DependsOn::densities;
  SiteTree sites(places, columns, follows_densities ? SiteTree::Order::given : SiteTree::Order::arranged);
  Group group{std::move(search), std::move(sites), places, species,
              follows_densities ? forcing.cells() : std::vector<Index>()};
  has_local_limits_ = has_local_limits_ || follows_densities || (!places.empty() && group.search.has_limits());
  if (follows_densities) return density_groups_.push_back(std::move(group));
  group.stops_at_every_jump = group.search.has(Switch::Kind::jump) && has_few_sites(group);
  has_stops_ = has_stops_ || group.search.has_switches();
  has_moving_stops_ = has_moving_stops_ || (!places.empty() && group.search.has_switches());
  groups_.push_back(std::move(group));
}

/// Sites with the same values count once, so a straight front has as many as the grid has columns.
bool ForcingWatch::has_few_sites(const Group& group) const {
  const std::size_t few = tuning(has_fixed_step_).few_sites;
  if (problem_->team().any(group.sites.size() > few)) return false;
  std::vector<std::vector<double>> everywhere;
  for (const auto& column : group.sites.columns()) everywhere.push_back(problem_->team().concatenate(column));
  return SiteTree(group.places, everywhere, SiteTree::Order::arranged).size() <= few;
}

double ForcingWatch::brief_for(double step) const { return tuning(has_fixed_step_).brief_steps * step; }

std::optional<ForcingWatch::Stop> ForcingWatch::next_stop(double from, double step, double target) {
  if (!has_stops_) return {};
  const double to = std::min(target, from + 2 * step), brief = brief_for(step);
  double first = never, length = 0;
  const auto consider = [&](double time, double pulse_length) {
    std::tie(first, length) = std::min(std::pair(first, length), std::pair(time, pulse_length));
  };
  for (Group& group : groups_) {
    FeatureSearch& search = group.search;
    if (!search.has_switches()) continue;
    const auto may_hold_pulse = [&] { return search.may_switch_twice(from - brief, to + brief); };
    const auto may_matter = [&] {
      const double end = std::min(first, to);
      return search.may_switch(from, end + 2 * jump_width(end)) && (group.stops_at_every_jump || may_hold_pulse());
    };
    group.sites.search(search.variables(), may_matter, [&] {
      if (group.stops_at_every_jump) consider(search.first_jump(from, to).value_or(never), 0);
      if ((group.stops_at_every_jump && !search.has(Switch::Kind::kink)) || !may_hold_pulse()) return;
      if (const auto pulse = search.first_pulse(from, to, brief)) consider(pulse->time, pulse->length());
    });
  }
  if (!has_moving_stops_) return first < never ? std::optional(Stop{first, length}) : std::nullopt;
  const double earliest = problem_->team().min(first);
  if (earliest == never) return {};
  if (first != earliest) length = never;
  return Stop{earliest, problem_->team().min(length)};
}

/// The densities are held at their present values.
double ForcingWatch::limit_by_densities(Group& group, double from, double step, const Fields& state,
                                        const Progress& progress) const {
  FeatureSearch& search = group.search;
  const double to = from + step, brief = brief_for(step);
  const auto may_hold_pulse = [&] {
    return search.may_switch(from, to) && search.may_switch_twice(from - brief, to + brief);
  };
  const auto as_seen = [&](int s, double density) {
    return problem_->specification().species[s].is_signed ? density : std::max(density, 0.0);
  };

  // The species' ranges usually clear every cell, with no pass over the state.
  for (const int s : group.species)
    search.variables()[s] = {as_seen(s, progress.species[s].min), as_seen(s, progress.species[s].max)};
  bool is_clear = true;
  group.sites.search(
      search.variables(), [&] { return is_clear && (may_hold_pulse() || !search.resolves(from, step)); },
      [&] { is_clear = false; });
  if (is_clear) return step;

  std::vector<int> variables = group.places;
  std::vector<std::vector<double>> columns = group.sites.columns();
  for (const int s : group.species) {
    variables.push_back(s);
    auto& column = columns.emplace_back();
    for (const Index i : group.cells) column.push_back(as_seen(s, state[s][i]));
  }
  const SiteTree cells(variables, columns, SiteTree::Order::given);
  double limit = resolving_step_at(cells, search, from, step);
  cells.search(search.variables(), may_hold_pulse, [&] {
    const auto pulse = search.first_pulse(from, to, brief);
    if (!pulse) return;
    const double inside = pulse->length() / tuning(has_fixed_step_).steps_in_pulse;
    limit = std::min(limit, std::max(inside, (std::min(pulse->time, pulse->partner) - from) / 2));
  });
  return limit;
}

double ForcingWatch::resolving_step(double from, double step, const Fields& state, const Progress& progress) {
  double limit = step;
  for (Group& group : groups_) limit = resolving_step_at(group.sites, group.search, from, limit);
  for (Group& group : density_groups_) limit = std::min(limit, limit_by_densities(group, from, step, state, progress));
  return has_local_limits_ ? problem_->team().min(limit) : limit;
}

}  // namespace ecotone
