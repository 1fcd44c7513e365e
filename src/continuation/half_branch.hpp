#pragma once

#include "continuation/survey.hpp"

namespace ecotone {

/// A branch from its first point onwards in one direction, without that point.
struct HalfBranch {
  std::vector<BranchPoint> points;
  /// Entries of the diagram's special points, each with its place among those points.
  std::vector<std::pair<std::size_t, std::size_t>> special;
  std::string end;
  bool has_failed = false, is_closed = false, is_at_bound = false;
  bool has_joined = false;       ///< whether it has run along another branch
  std::optional<int> invaded{};  ///< the branch on which it ends as a population vanishes
};

/// Turns the steps of a half branch into its points: it adds those at special and requested values, tells the survey of
/// forks, and ends the half where it leaves the range or meets what is known. All members are collective.
class HalfBranchLog {
 public:
  /// It starts at a junction, or else at a state that it may come back to.
  HalfBranchLog(Survey& survey, Corrector& corrector, Lineage lineage, Heading origin,
                std::optional<std::size_t> junction);

  /// Goes on to a point through the events on the way. Returns false if the half has ended.
  bool add_step(std::vector<Event> events, const CurvePoint& point, Metric metric);
  void finish(std::string end, bool has_failed = false);
  void finish_at_bound(double value);

  HalfBranch half;

 private:
  bool advance(const Heading& to, const CurvePoint& near);
  bool pass_sample(State state);
  void add_point_at(const Heading& guess, const CurvePoint& near);
  bool add_event(Event& event);
  bool add_junction(const Event& event);
  void add_vanishing(Event& event);
  std::size_t add_special(const Event& event, const ContinuousPlace& place, std::optional<std::size_t> replaced = {});
  void add_fork(const Event& event, ContinuousPlace place, std::size_t special, std::size_t junction);
  /// For the branch that this one has run into, where that is not known yet.
  void add_start_beside(State state, std::size_t junction);

  Survey& survey_;
  Corrector& corrector_;
  const SteadyEquations& equations_;
  Lineage lineage_;
  Heading position_;
  Metric metric_;  ///< of the step
  State origin_;
  std::optional<std::size_t> junction_;
  int number_;
  double travelled_ = 0;
};

}  // namespace ecotone
