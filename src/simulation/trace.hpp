#pragma once

#include <deque>

#include "stepping/integrator.hpp"

namespace ecotone {

/// A run's recent past, in far more detail than its frames: each species' extremes and its value at a few cells.
class Trace {
 public:
  static constexpr int probes = 3;
  enum Signal { min, max, rate, first_probe, signals = first_probe + probes };

  /// Collective.
  explicit Trace(const Problem& problem);

  /// Adds a row if enough time has passed. Collective.
  void record(Integrator& integrator, double end);

  [[nodiscard]] std::size_t size() const { return rows_.size(); }
  [[nodiscard]] double time(std::size_t row) const { return rows_[row][0]; }
  [[nodiscard]] double value(std::size_t row, int species, int signal) const {
    return rows_[row][1 + species * signals + signal];
  }
  /// The first row at or after a time, or the last.
  [[nodiscard]] std::size_t row_at(double time) const;
  /// A species' largest value in the whole run.
  [[nodiscard]] double peak(int species) const { return peaks_[species]; }

  [[nodiscard]] std::vector<double> flattened() const;
  void restore(const std::vector<double>& flattened);

 private:
  const Problem& problem_;
  std::array<Index, probes> offsets_{};  ///< -1 on other ranks
  std::deque<std::vector<double>> rows_;
  std::vector<double> peaks_;
};

}  // namespace ecotone
