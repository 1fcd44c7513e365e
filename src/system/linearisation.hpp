#pragma once

#include "petsc/handle.hpp"
#include "space/diffusion.hpp"
#include "space/region.hpp"

namespace ecotone {

/// J = L + R on a region: diffusion, and a block R in each cell that couples its species. `blocks` has one field for
/// each entry of R, row by row. Vectors hold the species of a cell together. All members are collective.
class Linearisation {
 public:
  /// The symmetric form is M^(1/2) J M^(-1/2), which has the same spectrum.
  enum class Form { plain, symmetric };

  Linearisation(Region region, const std::vector<const Diffusion*>& species, Form form = Form::plain);

  /// A matrix with J's pattern.
  [[nodiscard]] petsc::Matrix make_matrix() const;
  /// Sets `matrix` to shift - J. With no blocks R is zero, and so is an entry that is not finite, at a singular state.
  void assemble_shifted(Mat matrix, double shift, const Fields& blocks) const;
  /// product = J direction.
  void apply(const Fields& blocks, std::span<const double> direction, std::span<double> product) const;

 private:
  Region region_;
  int species_;
  petsc::Matrix diffusion_;
};

}  // namespace ecotone
