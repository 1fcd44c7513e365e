// The flux of the continuous problem, taken apart by what it is proportional to.
#pragma once

#include "experiment/specification.hpp"

namespace ecotone {

/// The flux of species i is
///     (drift + sum_j pull_j grad w_j) w_i - own grad w_i - sum_j push_j grad w_j - slide,
/// with sums over the other species.
struct FluxTerms {
  Expression own;
  Expressions pull, push;
  std::array<Expression, 3> drift, slide;
};

/// The transport's formulas must still be in terms of x, y and z.
FluxTerms flux_terms(const Transport& transport, int species, int count);

/// D, row by row, where the flux of species i holds -D_ij grad w_j.
Expressions movement_matrix(const Specification& specification);

/// A species' movement, in which the others are zero outside their zones.
Transport as_sensed(const Specification& specification, int species);

bool has_velocity(const Transport& transport);
/// The other species on whose gradients a flux depends.
VariableSet followed_species(const Transport& transport, int species);

/// A face that fixes a species' gradient and not its flux, and at which a species that it follows may have a gradient
/// to draw it in by. None if there is none.
std::optional<int> face_that_draws_in(const Specification& specification, int species);

/// Where preference or motility jumps, a density jumps in proportion to this. It is 1 if neither can.
Expression profile_of(const Transport& transport);

VariableSet signed_species(const Specification& specification);

/// Whether a formula can jump from one place to the next.
bool jumps_in_space(const Expression& formula);

/// The key that first makes an experiment more than plain diffusion, such as "species.prey.taxis".
std::string first_movement_key(const Specification& specification);

}  // namespace ecotone
