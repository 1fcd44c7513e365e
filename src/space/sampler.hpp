#pragma once

#include "formula/program.hpp"
#include "raster/raster.hpp"
#include "space/partition.hpp"

namespace ecotone {

class MapFrame;

/// The parts of the rasters that lie in and around this rank's block.
class Landscape {
 public:
  struct Window {
    Grid grid;
    Box box;
    std::vector<double> values;
    std::shared_ptr<const Polygons> polygons{};  ///< outlines stand in place of pixels,
    double outside = 0;                          ///< with this value around them

    /// A point beyond the window takes the nearest pixel.
    [[nodiscard]] Cell pixel(const Point& point) const;
    [[nodiscard]] double at(const Point& point) const;
    [[nodiscard]] Interval over(const Point& low, const Point& high) const;
    /// Whether it has one value, or no data, all over a box.
    [[nodiscard]] bool is_uniform(const Point& low, const Point& high) const;
  };

  Landscape() = default;
  Landscape(const Partition& partition, const std::vector<Raster>& rasters);
  [[nodiscard]] const Window& window(int variable) const { return windows_[variable - variable::first_raster]; }

  std::shared_ptr<const MapFrame> frame{};  ///< so that messages can give the map's own x and y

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
  /// The first formula with its coordinates from one point, and its maps read at another.
  [[nodiscard]] double at(const Point& point, const Point& on_maps) const;
  /// Whether the first formula is true all over a box, or false all over it. None if neither can be shown.
  [[nodiscard]] std::optional<bool> truth_over(const Point& low, const Point& high) const;
  /// For the variables that are not places: t, noise and equilibrium.
  void set(int variable, double value) { numbers_.at(variable) = value, intervals_.at(variable) = value; }

  [[nodiscard]] bool uses_coordinates() const { return uses_coordinates_; }
  [[nodiscard]] const std::vector<const Polygons*>& outlines() const { return outlines_; }
  /// The pixels of the first map that has any.
  [[nodiscard]] const Grid* first_raster() const {
    return rasters_.empty() ? nullptr : &landscape_->window(rasters_[0]).grid;
  }

  /// The coordinates from `low` to `high` along an axis, with the edges of the rasters' pixels between them.
  void pixel_edges(int axis, double low, double high, std::vector<double>& edges) const;

 private:
  const Landscape* landscape_;
  Program program_;
  std::vector<int> maps_, rasters_;  ///< the variables of all maps, and of those with pixels
  std::vector<const Polygons*> outlines_;
  bool uses_coordinates_;
  mutable Variables<double> numbers_{};
  mutable Variables<Interval> intervals_{};
};

/// Moves the faces of a box inwards by a hair, so that a rim or a jump that lies on a face is not seen within.
void shrink(Point& low, Point& high);

/// For example "x = 1.5, y = 2".
std::string describe(const Point& point, int dimension);

}  // namespace ecotone
