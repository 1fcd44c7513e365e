#pragma once

#include "commands/study.hpp"
#include "output/checkpoint.hpp"
#include "output/frame_series.hpp"
#include "simulation/trace.hpp"

namespace ecotone {

/// The state as it is published: a density that has dipped below zero is raised to it, and counted.
class Snapshot {
 public:
  /// Collective.
  Snapshot(const Problem& problem, const Fields& state);

  NamedFields fields;
  std::vector<Statistics> statistics;  ///< means and totals are of the state itself, which conserves mass
  double clipped_values = 0, largest_clipped = 0;

 private:
  std::deque<Array> copies_;
};

/// Everything that a run writes to its directory, and reads back at a restart. All members are collective.
class Recorder {
 public:
  struct Resumed {
    std::vector<Fields> history;
    Progress progress;
  };

  Recorder(Study& study, const Problem& problem, Trace& trace);

  /// With --restart, the newest whole checkpoint. Then makes the directory agree with it, or with a fresh start.
  std::optional<Resumed> begin(Words& warnings);
  void add_frame(double time, const Snapshot& snapshot);
  /// `durable` also forces the frames before it onto the disk.
  void checkpoint(Integrator& integrator, bool durable);
  void finish(const RunSummary& summary, const Snapshot& snapshot);

 private:
  std::optional<Resumed> resume(CheckpointHeader& header, Words& warnings);
  void keep_interval(double every);
  void flush_series();
  [[nodiscard]] std::vector<double> sample(std::span<const double> values, int& columns, int& rows) const;
  void draw(double time, const Snapshot& snapshot);

  Study& study_;
  const Problem& problem_;
  Trace& trace_;
  ResultDirectory directory_;
  std::map<std::string, std::string> identity_;
  std::optional<FrameSeries> frames_;
  std::unique_ptr<Descriptor> series_;
  std::string pending_rows_;
  Stopwatch since_flush_;
  std::vector<double> ranges_;  ///< each species' least and largest value in any frame
  std::vector<double> strip_;   ///< in 1D, rows of a time and then each species' samples
};

/// How many frames a run has, the one at t = 0 included.
double frame_count(const Specification& specification);

}  // namespace ecotone
