#pragma once

#include "raster/layout.hpp"

namespace ecotone {

/// What a map's values are taken for. It matters only where the map must be resampled.
enum class Use {
  amounts,  ///< averaged over each cell
  habitat,  ///< each cell is wholly in or out
  classes   ///< compared with something, and so never averaged
};

/// Brings maps onto a domain. One whose pixels are rectangles along the grid's axes keeps them; any other is resampled.
class Placer {
 public:
  /// `is_shaped` if a file outlines the habitat, so that other maps need not reach the grid's corners.
  Placer(std::shared_ptr<const Layout> layout, bool is_shaped, Words& notes, Words& warnings)
      : layout_(std::move(layout)), is_shaped_(is_shaped), notes_(&notes), warnings_(&warnings) {}

  struct Placed {
    Raster raster;  ///< in the grid's coordinates
    bool is_resampled = false;
  };
  /// The domain's own file, if there is one, comes first.
  Placed place(RasterSource map, Use use);

 private:
  void check_dimension(RasterSource& map) const;
  void assume_place(RasterSource& map);
  [[nodiscard]] std::optional<Grid> along_axes(const RasterSource& map) const;
  [[nodiscard]] Grid snapped(Grid pixels, const std::string& name);
  /// The first axis along which the pixels fall short of the domain.
  [[nodiscard]] std::optional<int> uncovered_axis(const Grid& pixels) const;
  [[noreturn]] void refuse_uncovered(const RasterSource& map, const std::string& how) const;
  [[nodiscard]] Raster padded(Raster raster) const;
  Raster resampled(const RasterSource& map, Use use);
  Raster outlined(const RasterSource& map);

  std::shared_ptr<const Layout> layout_;
  bool is_shaped_;
  Words *notes_, *warnings_;
  std::optional<RasterSource> first_;
  std::vector<Grid> lattices_;  ///< the pixels of the maps so far
  bool lacks_crs_ = false;      ///< of the map being placed
};

/// Appends a remark unless it is there.
void remark(Words& remarks, const std::string& text);

/// Small pixels far from the origin, yet within the range of longitude and latitude.
bool looks_like_degrees(const Grid& grid);

}  // namespace ecotone
