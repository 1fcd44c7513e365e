#pragma once

#include "space/habitat.hpp"

namespace ecotone {

/// One array of values for each species, over this rank's cells or a region's.
class Fields {
 public:
  Fields() = default;
  Fields(int species, Index cells) : species_(species), cells_(cells), values_(species * cells) {}

  [[nodiscard]] int species() const { return species_; }
  [[nodiscard]] Index cells() const { return cells_; }
  std::span<double> operator[](int species) {
    return {values_.data() + species * cells_, static_cast<std::size_t>(cells_)};
  }
  std::span<const double> operator[](int species) const {
    return {values_.data() + species * cells_, static_cast<std::size_t>(cells_)};
  }
  std::span<double> all() { return values_; }
  [[nodiscard]] std::span<const double> all() const { return values_; }

  /// To PETSc's order, in which the species of one cell lie together.
  void interleave(std::span<double> into) const;

 private:
  int species_ = 0;
  Index cells_ = 0;
  Array values_;
};

/// Over the habitat, with true areas. Sums are made in integers, so they do not depend on the ranks. Collective.
Statistics statistics(const Habitat& habitat, std::span<const double> values);
double habitat_area(const Habitat& habitat);

}  // namespace ecotone
