#pragma once

#include "formula/program.hpp"
#include "raster/raster.hpp"
#include "space/partition.hpp"

namespace ecotone {

/// The parts of the rasters that lie in and around this rank's block.
class Landscape {
 public:
  struct Window {
    Grid grid;
    Box box;
    std::vector<double> values;

    /// A point beyond the window takes the nearest pixel.
    [[nodiscard]] Cell pixel(const Point& point) const;
  };

  Landscape(const Partition& partition, const std::vector<Raster>& rasters);
  [[nodiscard]] const Window& window(int variable) const { return windows_[variable - variable::first_raster]; }

 private:
  std::vector<Window> windows_;
};

/// Evaluates a formula at points in space.
class Sampler {
 public:
  Sampler(const Landscape& landscape, const Expression& expression);

  [[nodiscard]] double at(const Point& point) const;
  [[nodiscard]] Interval over(const Point& low, const Point& high) const;
  /// For the variables that are not places: t, noise and equilibrium.
  void set(int variable, double value) { numbers_.at(variable) = value, intervals_.at(variable) = value; }

  /// Whether the formula can be discontinuous anywhere.
  [[nodiscard]] bool is_rough() const { return can_switch_ || !rasters_.empty(); }
  [[nodiscard]] const Grid* first_raster() const {
    return rasters_.empty() ? nullptr : &landscape_->window(rasters_[0]).grid;
  }

  /// Cuts a box along pixel edges, and into `pieces` equal parts an axis if a comparison changes within it.
  /// Visits each part's centre and its share of the box.
  void for_each_piece(Point low, Point high, int pieces, const std::function<void(const Point&, double)>& visit) const;

 private:
  const Landscape* landscape_;
  Program program_;
  VariableSet variables_;
  bool can_switch_;
  std::vector<int> rasters_;
  mutable Variables<double> numbers_{};
  mutable Variables<Interval> intervals_{};
  mutable std::array<std::vector<double>, 3> cuts_;
};

/// Moves the faces of a box inwards by a hair, so that a rim or a jump that lies on a face is not seen within.
void shrink(Point& low, Point& high);

/// For example "x = 1.5, y = 2".
std::string describe(const Point& point, int dimension);

}  // namespace ecotone
