#pragma once

#include "output/grid_file.hpp"

namespace ecotone {

/// final.png: the last fields or, in 1D, space against time. `add_frame` and `draw` are collective.
class FinalPicture {
 public:
  /// `strip` is from before a restart.
  FinalPicture(const Problem& problem, double end, std::vector<double> strip)
      : habitat_(problem.habitat()), shown_(shown_grid(problem)), end_(end), strip_(std::move(strip)) {}

  void add_frame(double time, const NamedFields& fields);
  /// The PNG's bytes, on the first rank.
  [[nodiscard]] std::string draw(double time, const NamedFields& fields) const;
  /// In 1D, rows of a time and then each field's samples.
  [[nodiscard]] const std::vector<double>& strip() const { return strip_; }

 private:
  [[nodiscard]] std::vector<double> sample(std::span<const double> values, int& columns, int& rows) const;

  const Habitat& habitat_;
  Grid shown_;
  double end_;
  std::vector<double> strip_;
};

}  // namespace ecotone
