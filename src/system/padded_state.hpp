#pragma once

#include "space/flux.hpp"
#include "space/problem.hpp"
#include "space/region.hpp"

namespace ecotone {

/// Densities with their ghost cells, as a `Flux` reads them.
class PaddedState {
 public:
  /// Holds the species that the fluxes of `movers` depend on.
  PaddedState(const Problem& problem, const std::vector<int>& movers, VariableSet absent = 0);

  /// From a state that is packed on the spans, or else holds all owned cells. Collective.
  [[nodiscard]] Flux::State load(double time, const Fields& state, const std::vector<Span>& spans, bool packed);

 private:
  const Partition* partition_;
  VariableSet absent_;
  std::vector<int> needed_;
  std::vector<Array> arrays_;
  std::vector<const double*> densities_;
};

/// The species that have a `Flux`.
std::vector<int> movers_among(const Problem& problem, const std::vector<int>& species);

}  // namespace ecotone
