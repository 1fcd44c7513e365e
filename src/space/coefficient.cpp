#include "space/coefficient.hpp"

#include "text/fail.hpp"

namespace ecotone {

Coefficient::Coefficient(const Habitat& habitat, Quantity quantity, bool checked)
    : habitat_(&habitat),
      quantity_(std::move(quantity)),
      sampler_(habitat.landscape(), quantity_.value),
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
  for (const double inwards : {1e-6, 0.03, 0.3}) {
    if (const Point near = between(point, inner, inwards); habitat_->contains(near)) return at(near);
  }
  return at(inner);
}

double Coefficient::mean(const Cell& cell, const Point& low, const Point& high, int pieces, bool harmonic) const {
  const bool is_whole = habitat_->is_whole(cell);
  double sum = 0, shares = 0, last = 0;
  bool varies = false;
  sampler_.for_each_piece(low, high, pieces, [&](const Point& point, double share) {
    if (!is_whole && !habitat_->contains(point)) return;
    const double value = at(point);
    varies = varies || (shares > 0 && value != last);
    last = value;
    sum += harmonic ? share / value : share * value;
    shares += share;
  });
  if (shares == 0) return at(habitat_->inner_point(cell));
  if (!varies) return last;
  return harmonic ? shares / sum : sum / shares;
}

double Coefficient::cell_mean(const Cell& cell) const {
  if (!sampler_.is_rough()) return at(habitat_->inner_point(cell));
  const Grid& grid = habitat_->partition().grid();
  constexpr std::array pieces{1, 4096, 32, 8};
  return mean(cell, grid.point(cell, 0), grid.point(cell, 1), pieces.at(grid.dimension), false);
}

double Coefficient::half_link_mean(const Cell& cell, int face) const {
  if (quantity_.value.is_constant()) return quantity_.value.value();
  const Grid& grid = habitat_->partition().grid();
  Point low = grid.point(habitat_->partition().wrapped(cell)), high = low;
  (face % 2 == 0 ? low : high)[face / 2] += (face % 2 == 0 ? -0.5 : 0.5) * grid.spacing(face / 2);
  if (!sampler_.is_rough() && habitat_->is_whole(cell)) return at(between(low, high, 0.5));
  return mean(cell, low, high, grid.dimension == 1 ? 2048 : 64, true);
}

Array Coefficient::cell_means() const {
  Array values(habitat_->partition().owned().volume());
  habitat_->for_each_cell([&](const Cell& cell, Index offset) { values[offset] = cell_mean(cell); });
  return values;
}

}  // namespace ecotone
