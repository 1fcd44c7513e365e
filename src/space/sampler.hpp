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

  Landscape() = default;
  Landscape(const Partition& partition, const std::vector<Raster>& rasters);
  [[nodiscard]] const Window& window(int variable) const { return windows_[variable - variable::first_raster]; }

 private:
  std::vector<Window> windows_;
};

/// Evaluates formulas at points in space. The spans returned last until the next call.
class Sampler {
 public:
  Sampler(const Landscape& landscape, const Expressions& formulas);
  Sampler(const Landscape& landscape, const Expression& formula) : Sampler(landscape, Expressions{formula}) {}

  [[nodiscard]] std::span<const double> all_at(const Point& point) const;
  [[nodiscard]] std::span<const Interval> all_over(const Point& low, const Point& high) const;
  /// These two give the first formula.
  [[nodiscard]] double at(const Point& point) const { return all_at(point)[0]; }
  [[nodiscard]] Interval over(const Point& low, const Point& high) const { return all_over(low, high)[0]; }
  /// For the variables that are not places: t, noise and equilibrium.
  void set(int variable, double value) { numbers_.at(variable) = value, intervals_.at(variable) = value; }

  [[nodiscard]] const Grid* first_raster() const {
    return rasters_.empty() ? nullptr : &landscape_->window(rasters_[0]).grid;
  }

  /// The coordinates from `low` to `high` along an axis, with the edges of the rasters' pixels between them.
  void pixel_edges(int axis, double low, double high, std::vector<double>& edges) const;

 private:
  const Landscape* landscape_;
  Program program_;
  std::vector<int> rasters_;
  mutable Variables<double> numbers_{};
  mutable Variables<Interval> intervals_{};
};

/// Moves the faces of a box inwards by a hair, so that a rim or a jump that lies on a face is not seen within.
void shrink(Point& low, Point& high);

/// For example "x = 1.5, y = 2".
std::string describe(const Point& point, int dimension);

}  // namespace ecotone
