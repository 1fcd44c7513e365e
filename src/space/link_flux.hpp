#pragma once

#include "experiment/specification.hpp"

namespace ecotone {

/// A species' flux from one cell to the next, as formulas in the quantities of those two cells and of their link.
/// Its derivatives follow from these by the chain rule.
class LinkFlux {
 public:
  /// Fixed properties of a link, which `Flux` finds by quadrature along it.
  enum Field { diffusivity, preference, fields };
  /// Which coefficients can jump from one cell to the next, so that their two values act in series.
  struct Roughness {
    bool diffusion = false, motility = false;
  };
  /// What each axis has, divided by a whole cell's width, so that it is a rate.
  struct Along {
    Expression flux;
    Expression drift, conductance;  ///< their ratio is the cell Peclet number
  };

  /// The transport's formulas are in the densities and in stored parts, of which `placed` vary from cell to cell.
  /// Further variables are numbered from `first_variable`. Without `has_fixed_diffusion`, no link has a diffusivity
  /// of its own.
  LinkFlux(const Transport& transport, int species, const Grid& grid, VariableSet signed_species,
           std::vector<int> placed, int first_variable, Roughness roughness, bool has_fixed_diffusion);

  [[nodiscard]] const Along& along(int axis) const { return axes_.at(axis); }
  /// The flux's derivative by a density in the lower cell (side 0) or the upper.
  [[nodiscard]] Expression slope(int axis, int species, int side);

  /// Formulas for one cell. There are more after a call of `slope`.
  [[nodiscard]] std::size_t quantity_count() const { return quantities_.size(); }
  [[nodiscard]] const Expression& quantity(std::size_t number) const { return quantities_[number].value; }
  [[nodiscard]] int variable_of(std::size_t quantity, int side) const {
    return first_variable_ + fields + 2 * static_cast<int>(quantity) + side;
  }
  [[nodiscard]] int variable_of(Field field) const { return first_variable_ + field; }
  [[nodiscard]] int variables() const { return variable_of(quantities_.size(), 0); }

 private:
  struct Quantity {
    Expression value;
    Expression smooth;  ///< the same before negative densities are raised to zero, to differentiate
  };
  using Pair = std::array<Expression, 2>;

  Pair in_cells(const Expression& smooth, const Expression& value);
  Pair in_cells(const Expression& formula);
  Pair signal_of(const Response& response);
  /// A coefficient at the mean of the two cells' densities, and in the place of one cell or, with no side, between.
  Expression on_link(const Expression& formula, std::optional<int> side = {});
  Expression weighted_on_link(const Expression& formula);
  Expression drift_along(int axis, double spacing, const std::function<Expression(const Expression&)>& change);
  Along build(int axis, double spacing);

  Transport transport_;
  int species_;
  VariableSet signed_;
  std::vector<int> placed_;
  int first_variable_;
  Roughness roughness_;
  bool has_fixed_diffusion_;
  std::vector<Quantity> quantities_;
  std::map<std::pair<std::size_t, int>, Pair> slopes_;  ///< of a quantity by a density
  std::array<Along, 3> axes_;
};

/// A conductance that is all but zero beside a drift, raised to where the fitted flux is the upwind one to rounding.
Expression at_least_upwind(const Expression& conductance, const Expression& drift);

/// Coefficients see no density below this, so that a root has a finite slope.
inline constexpr double least_sensed_density = 1e-300;

}  // namespace ecotone
