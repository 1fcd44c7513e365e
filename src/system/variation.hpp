#pragma once

#include "experiment/specification.hpp"

namespace ecotone {

/// How an experiment's equations change as a number is added to the value under one key.
struct Variation {
  /// The derivatives of a species' formulas.
  struct OfSpecies {
    Expression reaction, diffusivity;
    std::array<Expression, edge + 1> boundary_values;
  };

  Words path;
  std::string key;   ///< dotted
  double value = 0;  ///< zero for a map
  bool is_map = false;
  /// None where the key moves the grid, a rim or a jump, or sets a plain number such as a boundary's beta, so that
  /// the formulas do not tell its effect.
  std::vector<OfSpecies> species;
};

/// An `eigen` section as the model of one species, whose rate into the empty habitat is sigma1.
Specification eigen_as_model(Specification specification);

/// One for each parameter, `define` entry and diffusivity; for `Purpose::eigen`, for those that its section uses, in
/// terms of `eigen_as_model`.
std::vector<Variation> variations_of(const Document& document, const Specification& specification, Purpose purpose);

}  // namespace ecotone
