#pragma once

#include "stepping/feature_search.hpp"
#include "stepping/progress.hpp"
#include "stepping/site_tree.hpp"
#include "system/forcing.hpp"

namespace ecotone {

/// Error control sees coefficients only at the ends of steps, so a harvest or a pulse between them would go unseen.
/// This looks at the whole of a step, in every cell and on every piece of boundary. All members are collective.
class ForcingWatch {
 public:
  struct Stop {
    double time;              ///< the last before the switch
    double pulse_length = 0;  ///< of the pulse that begins or ends there, if that is known
  };

  ForcingWatch(const System& system, bool has_fixed_step);

  /// The first switch at which a step must end, looking two steps ahead but not beyond `target`.
  /// Those are both ends of a brief pulse, and every jump where there are few sites. Error control sees the rest.
  [[nodiscard]] std::optional<Stop> next_stop(double from, double step, double target);
  /// Shortens a step until it resolves the smooth forcing, and the pulses whose timing depends on the densities.
  [[nodiscard]] double resolving_step(double from, double step, const Fields& state, const Progress& progress);

  [[nodiscard]] bool has_stops() const { return has_stops_; }
  /// Whether stops may come at a different time in each cell.
  [[nodiscard]] bool has_moving_stops() const { return has_moving_stops_; }

 private:
  /// Features of one `Forcing` with one kind of `DependsOn`.
  struct Group {
    FeatureSearch search;
    SiteTree sites;  ///< without the densities
    std::vector<int> places, species;
    std::vector<Index> cells;  ///< each site's, where the densities matter
    bool stops_at_every_jump = false;
  };

  void add_group(const Forcing& forcing, const ForcingFeatures& features, DependsOn dependence);
  [[nodiscard]] bool has_few_sites(const Group& group) const;
  [[nodiscard]] double brief_for(double step) const;
  [[nodiscard]] double limit_by_densities(Group& group, double from, double step, const Fields& state,
                                          const Progress& progress) const;

  const Problem* problem_;
  bool has_fixed_step_;
  std::vector<Group> groups_, density_groups_;
  bool has_stops_ = false, has_moving_stops_ = false, has_local_limits_ = false;
};

}  // namespace ecotone
