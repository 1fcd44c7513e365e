#pragma once

#include <deque>

#include "continuation/atlas.hpp"
#include "continuation/diagram.hpp"
#include "continuation/error_bars.hpp"
#include "continuation/starts.hpp"

namespace ecotone {

/// Where a branch stands in the diagram.
struct Lineage {
  int branch = 0;
  int depth = 0;  ///< the switches between it and a starting state
};

/// A state, or a guess of one, on a branch that may not have been followed yet.
struct Start {
  State state;
  int depth = 0;
  std::optional<int> parent{};
  std::optional<std::size_t> junction{};  ///< beside which it lies, if a branch has run into this one
};

/// A special point from which other branches leave.
struct Fork {
  SteadyEquations equations;  ///< of the branch that it lies on
  Lineage lineage;
  Heading place;
  Eigenspace space;
  bool grows_above = false;
  int unstable = 0;  ///< how many other eigenvalues grow
  ContinuousPlace continuous;
  BranchPoint point;
  std::size_t special = 0, junction = 0;
  bool is_reached = false;  ///< of a Hopf point: whether cycles from another one have ended here
};

/// One patch's part of a diagram while it is being found: what is known, and what is still to be followed. All members
/// are collective.
class Survey {
 public:
  /// The slice is on the experiment's own grid.
  Survey(const Slice& own_slice, const BranchSettings& given_settings, const DiagramObserver& observer, Diagram& found);

  /// Its figures, with its fields stored if it is special or requested. The spectrum is that of `solved`, where
  /// the eigenvalue `neutral` is all but zero.
  BranchPoint record(const State& state, const CurvePoint& solved, bool is_special,
                     const Eigenspace* neutral = nullptr);
  /// The fields may be of one cell.
  std::string store_frame(const State& state) const;
  std::optional<std::size_t> store_preview(const State& state) const;

  /// An entry for the diagram, without its place among the branch's points.
  SpecialPoint describe(const Event& event, const ContinuousPlace& place, int branch);

  /// Tells the observer of one more point. False once it has asked to stop.
  bool goes_on(int branch, double value, std::size_t points);
  void publish() const;
  void note(const std::string& text);
  /// One note of each topic is enough.
  void note_once(const std::string& topic, const std::string& text);

  const BranchContext& context;
  const Slice& slice;
  const BranchSettings& settings;
  Diagram& diagram;
  Atlas atlas;

  SampleValues samples;
  std::deque<Start> starts;
  std::vector<Fork> forks;
  std::optional<std::size_t> patch;
  int halves = 0;  ///< of branches, so far

 private:
  const DiagramObserver& observer_;
  Words topics_;
};

}  // namespace ecotone
