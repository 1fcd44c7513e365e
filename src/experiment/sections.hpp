#pragma once

#include "experiment/scope.hpp"

namespace ecotone {

/// Finds the model, and enters its species and parameters in the scope.
void declare_model(const Entry& model, Scope& scope, Specification& specification);
void read_reactions(const Entry& model, Scope& scope, Specification& specification);

void read_domain(const Entry& entry, Scope& scope, Specification& specification);
/// The `diffusion` and `boundary` under `entry`.
Transport read_transport(const Entry& entry, Scope& scope, Domain& domain);

void read_time(const Entry& entry, Scope& scope, Specification& specification);
void read_output(const Entry& root, Scope& scope, Specification& specification);
SweepSettings read_sweep(const Entry& entry, Scope& scope);

}  // namespace ecotone
