#include "space/coefficient.hpp"

#include "raster/map_frame.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

/// A smaller relative spread within a cell changes the mean of a function of the coefficient by its square.
constexpr double negligible_spread = 1e-4;
/// Of the strips beside a link, one is checked for each of this many levels of the diffusivity.
constexpr int strip_levels = 4;

/// Whether no edge of a pixel passes through any of the cells.
bool lies_within_pixels(const Sampler& sampler, const Grid& grid, const Box& cells) {
  std::vector<double> edges;
  for (int axis = 0; axis < grid.dimension; ++axis) {
    for (Index i = cells.low[axis]; i < cells.high[axis]; ++i) {
      sampler.pixel_edges(axis, grid.coordinate(axis, i, 0), grid.coordinate(axis, i, 1), edges);
      if (edges.size() > 2) return false;
    }
  }
  return true;
}

}  // namespace

Coefficient::Coefficient(const Habitat& habitat, Quantity quantity, bool checked)
    : habitat_(&habitat),
      quantity_(std::move(quantity)),
      sampler_(habitat.landscape(), quantity_.value),
      quadrature_(habitat.landscape(), habitat.partition().grid(), {quantity_.value}),
      checked_(checked) {}

double Coefficient::at(const Point& point) const {
  const double value = sampler_.at(point);
  if (const char* fault = checked_ ? range_fault(value, quantity_.range) : nullptr) {
    const std::string place =
        describe(MapFrame::of(habitat_->landscape().frame).to_map(point), habitat_->partition().grid().dimension);
    refuse("{}: {}it {}{}{}", quantity_.where, place.empty() ? "" : "at " + place + ", inside the habitat, ",
           std::isfinite(value) ? fmt::format("is {:.6g} and ", value) : "", fault,
           std::isnan(value) && quantity_.value.uses(variable::rasters)
               ? "; mend the raster, or give {file: ..., fill: VALUE}"
               : "");
  }
  return value;
}

double Coefficient::at_boundary(const Cell& cell, const Point& point) const {
  const Point inner = habitat_->inner_point(cell);
  constexpr std::array ever_further_in{inward_nudge, 0.03, 0.3};  // a facet's middle can lie just outside a curved rim
  for (const double inwards : ever_further_in) {
    if (const Point near = between(point, inner, inwards); habitat_->contains(near)) return at(near);
  }
  return at(inner);
}

/// A cell that counts as whole can still hold a hole too small for the grid, where the value may be undefined.
bool Coefficient::counts(const Cell& cell, const Point& point) const {
  return !habitat_->is_shaped() ||
         (habitat_->is_whole(cell) && range_fault(unchecked(point), quantity_.range) == nullptr) ||
         habitat_->contains(point);
}

Coefficient::Mean Coefficient::mean(const Cell& cell, const Point& low, const Point& high, Average average) const {
  const bool is_harmonic = average == Average::harmonic;
  double sum = 0, shares = 0, least = HUGE_VAL, most = -HUGE_VAL;
  for (const auto& [point, share] : quadrature_.pieces(low, high)) {
    if (!counts(cell, point)) continue;
    const double value = at(point);
    least = std::min(least, value);
    most = std::max(most, value);
    sum += is_harmonic ? share / value : share * value;
    shares += share;
  }
  if (shares == 0) return {at(habitat_->inner_point(cell)), false};
  if (std::isnan(sum)) return {sum, least <= most};
  if (least == most) return {least, false};
  return {is_harmonic ? shares / sum : sum / shares, !(most - least < negligible_spread * std::abs(most))};
}

Coefficient::Mean Coefficient::over_cell(const Cell& cell) const {
  if (!is_rough()) return {at(habitat_->inner_point(cell)), false};
  const Grid& grid = habitat_->partition().grid();
  return mean(cell, grid.point(cell, 0), grid.point(cell, 1), Average::arithmetic);
}

double Coefficient::face_mean(const Cell& cell, int face) const {
  const Grid& grid = habitat_->partition().grid();
  const int axis = face / 2;
  Point low = grid.point(cell, 0), high = grid.point(cell, 1);
  low[axis] = high[axis] = grid.coordinate(axis, cell[axis], face % 2 == 0 ? inward_nudge / 2 : 1 - inward_nudge / 2);
  return mean(cell, low, high, Average::arithmetic).value;
}

/// None unless the box is made of several strips, each the same all along the axis.
std::optional<double> Coefficient::across_parallel_strips(const Cell& cell, const Point& low, const Point& high,
                                                          int axis) const {
  Point from = low, to = high;
  from[axis] = to[axis] = (low[axis] + high[axis]) / 2;
  const std::vector<Piece>& section = quadrature_.pieces(from, to);
  if (section.size() == 1) return {};
  std::vector<WeightedValues> strips;
  for (const Piece& piece : section) {
    if (counts(cell, piece.point)) strips.push_back({{at(piece.point)}, piece.share, piece});
  }
  double sum = 0, shares = 0;
  for (const WeightedValues& strip : merge_similar(strips, strip_levels)) {
    from = to = strip.largest.point;
    from[axis] = low[axis];
    to[axis] = high[axis];
    if (mean(cell, from, to, Average::harmonic).varies) return {};
    sum += strip.share * strip.values[0];
    shares += strip.share;
  }
  return shares > 0 ? std::optional(sum / shares) : std::nullopt;
}

/// A mean above the values at all corners comes from something narrow, which a plain jump is not.
bool Coefficient::may_hide_a_path(const Cell& cell, double mean) const {
  if (quantity_.value.uses(variable::rasters)) return true;
  const Grid& grid = habitat_->partition().grid();
  Point low = grid.point(cell, 0), high = grid.point(cell, 1);
  shrink(low, high);
  for (int corner = 0; corner < 1 << grid.dimension; ++corner) {
    Point point = low;
    for (int axis = 0; axis < grid.dimension; ++axis) point[axis] = (corner >> axis & 1) == 1 ? high[axis] : low[axis];
    if (unchecked(point) >= mean) return false;
  }
  return true;
}

double Coefficient::half_link_mean(const Cell& cell, int face, Conductance conductance) const {
  if (quantity_.value.is_constant()) return quantity_.value.value();
  const Grid& grid = habitat_->partition().grid();
  const Cell home = habitat_->partition().wrapped(cell);
  const int axis = face / 2;
  Point from = grid.point(home), to = from;
  (face % 2 == 0 ? from : to)[axis] += (face % 2 == 0 ? -0.5 : 0.5) * grid.spacing(axis);
  if (!is_rough() && habitat_->is_whole(cell)) return at(between(from, to, 0.5));
  const Mean line = mean(cell, from, to, Average::harmonic);
  if (!is_rough() || grid.dimension == 1) return line.value;

  if (conductance == Conductance::upper_bound) {
    if (const Mean whole = over_cell(home); whole.varies && may_hide_a_path(home, whole.value)) return whole.value;
  }
  Point low = grid.point(home, 0), high = grid.point(home, 1);
  low[axis] = from[axis];
  high[axis] = to[axis];
  return line.varies ? line.value : across_parallel_strips(cell, low, high, axis).value_or(line.value);
}

Array Coefficient::cell_means(std::vector<bool>* varies) const {
  Array values(habitat_->partition().owned().volume());
  const Grid& grid = habitat_->partition().grid();
  const bool is_by_pixel = sampler_.first_raster() != nullptr && !sampler_.uses_coordinates() &&
                           sampler_.outlines().empty() &&
                           lies_within_pixels(sampler_, grid, habitat_->partition().owned());
  habitat_->for_each_cell([&](const Cell& cell, Index offset) {
    if (is_by_pixel) return void(values[offset] = at(habitat_->inner_point(cell)));
    const Mean found = over_cell(cell);
    values[offset] = found.value;
    if (varies != nullptr && found.varies) (*varies)[offset] = true;
  });
  return values;
}

}  // namespace ecotone
