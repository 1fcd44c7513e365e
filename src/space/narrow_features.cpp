#include "space/narrow_features.hpp"

#include "space/cut_cell.hpp"
#include "space/sampler.hpp"

namespace ecotone {
namespace {

/// Below this share of its range in a cell, the midpoint rule integrates a bump or a wave to many digits.
constexpr double steep_share = 0.5;
/// What varies on the scale of the domain is not narrow, however few cells there are.
constexpr Index fewest_cells = 32;
constexpr Index samples_an_axis = 13;
/// Enclosures that stay wide for this many boxes are a fault of interval arithmetic, not a feature.
constexpr int box_budget = 20'000;

/// Sums and products are as smooth as their operands.
bool can_be_narrow(const Expression& part) {
  const Op op = part.op();
  const bool is_polynomial = op == Op::add || op == Op::subtract || op == Op::negate || op == Op::multiply ||
                             (op == Op::divide && part[1].is_constant());
  return arity(op) > 0 && !is_polynomial && !is_switch(op) && (part.variables() & ~variable::coordinates) == 0;
}

class Search {
 public:
  Search(const Expression& part, const Grid& grid) : sampler_(no_rasters_, part), grid_(grid) {
    for (int axis = 0; axis < grid.dimension; ++axis) {
      const bool is_used = part.uses(variable::only(variable::x + axis));
      grid_.cells[axis] = is_used ? std::max(grid.cells[axis], fewest_cells) : 1;
    }
    sample_range();
  }

  /// The part's range, if it is narrow.
  std::optional<double> run() { return descend(grid_.all(), enclose(grid_.all())); }

 private:
  void sample_range() {
    constexpr double offset = 0.381966;  // irrational, so that no wave is always met in one phase
    Grid lattice = grid_;
    for (Index& cells : lattice.cells) cells = std::min(cells, samples_an_axis);
    double low = HUGE_VAL, high = -HUGE_VAL;
    lattice.all().for_each([&](const Cell& cell) {
      const double value = sampler_.at(lattice.point(cell, std::fmod(offset * static_cast<double>(++taken_), 1)));
      if (std::isfinite(value)) low = std::min(low, value), high = std::max(high, value);
    });
    range_ = std::max(high - low, 0.0);
  }

  [[nodiscard]] Interval enclose(const Box& cells) const {
    return sampler_.over(grid_.point(cells.low, 0), grid_.point(cells.high, 0));
  }

  /// The steeper half goes first, so the cell found holds the peak and shows the range that sampling missed.
  std::optional<double> descend(const Box& cells, const Interval& values) {
    if (values.width() <= steep_share * range_ || --budget_ < 0) return {};
    const double centre = sampler_.at(between(grid_.point(cells.low, 0), grid_.point(cells.high, 0), 0.5));
    if (cells.volume() == 1) {
      if (values.may_jump || !std::isfinite(centre)) return {};
      return std::max(range_, std::isfinite(values.width()) ? values.width() : std::abs(centre));
    }
    int axis = 0;
    for (int other = 1; other < 3; ++other) axis = cells.extent(other) > cells.extent(axis) ? other : axis;
    std::array halves{cells, cells};
    halves[0].high[axis] = halves[1].low[axis] = cells.low[axis] + cells.extent(axis) / 2;
    const std::array enclosures{enclose(halves[0]), enclose(halves[1])};
    const int first = enclosures[1].width() > enclosures[0].width() ? 1 : 0;
    const auto found = descend(halves[first], enclosures[first]);
    return found ? found : descend(halves[1 - first], enclosures[1 - first]);
  }

  Landscape no_rasters_;
  Sampler sampler_;
  Grid grid_;
  double range_ = 0;
  int taken_ = 0, budget_ = box_budget;
};

}  // namespace

std::vector<NarrowFeature> narrow_features(const Expressions& formulas, const Grid& grid) {
  std::vector<NarrowFeature> features;
  if ((variables_of(formulas) & variable::coordinates) == 0) return features;
  for (const Expression& part : parts_where(formulas, can_be_narrow)) {
    if (const auto range = Search(part, grid).run()) features.push_back({part, *range});
  }
  return features;
}

}  // namespace ecotone
