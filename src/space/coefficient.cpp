#include "space/coefficient.hpp"

#include "text/fail.hpp"

namespace ecotone {
namespace {

/// A smaller relative spread within a cell changes the mean of a function of the coefficient by its square.
constexpr double negligible_spread = 1e-4;
/// A link's lines are merged to this many levels of the diffusivity at their middles.
constexpr int line_levels = 4;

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
    const std::string place = describe(point, habitat_->partition().grid().dimension);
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

double Coefficient::half_link_mean(const Cell& cell, int face) const {
  if (quantity_.value.is_constant()) return quantity_.value.value();
  const Grid& grid = habitat_->partition().grid();
  const Cell home = habitat_->partition().wrapped(cell);
  const int axis = face / 2;
  const double from = grid.coordinate(axis, home[axis], face % 2 == 0 ? 0 : 0.5), to = from + grid.spacing(axis) / 2;
  const auto along_line = [&](Point low) {
    Point high = low;
    low[axis] = from;
    high[axis] = to;
    if (!is_rough() && habitat_->is_whole(cell)) return at(between(low, high, 0.5));
    return mean(cell, low, high, Average::harmonic).value;
  };
  if (!is_rough() || grid.dimension == 1) return along_line(grid.point(home));

  Point low = grid.point(home, 0), high = grid.point(home, 1);
  low[axis] = high[axis] = (from + to) / 2;
  const std::vector<Piece>& section = quadrature_.pieces(low, high);
  if (section.size() == 1) return along_line(grid.point(home));
  std::vector<WeightedValues> lines;
  for (const Piece& piece : section) {
    if (counts(cell, piece.point)) lines.push_back({{at(piece.point)}, piece.share, piece});
  }
  double sum = 0, shares = 0;
  for (const WeightedValues& line : merge_similar(lines, line_levels)) {
    // One line stands for its group, scaled to the group's mean.
    const double own = at(line.largest.point);
    sum += line.share * along_line(line.largest.point) * (own > 0 ? line.values[0] / own : 1);
    shares += line.share;
  }
  return shares > 0 ? sum / shares : along_line(grid.point(home));
}

Array Coefficient::cell_means(std::vector<bool>* varies) const {
  Array values(habitat_->partition().owned().volume());
  habitat_->for_each_cell([&](const Cell& cell, Index offset) {
    const Mean found = over_cell(cell);
    values[offset] = found.value;
    if (varies != nullptr && found.varies) (*varies)[offset] = true;
  });
  return values;
}

}  // namespace ecotone
