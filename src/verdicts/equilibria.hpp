#pragma once

#include "experiment/specification.hpp"
#include "formula/program.hpp"
#include "solvers/dense.hpp"
#include "solvers/root_search.hpp"

namespace ecotone {

/// Reactions that depend on the species alone.
class WellMixed {
 public:
  /// The states in which just these species are absent, and what the search there came to.
  struct Face {
    VariableSet absent;
    RootSearch search;
    bool all_simple;  ///< whether each equilibrium found is proved to be one, and not two or none
  };

  explicit WellMixed(const Specification& specification) : WellMixed(specification, specification.reactions()) {}
  WellMixed(const Specification& specification, Expressions rates);

  [[nodiscard]] Dense jacobian_at(std::span<const double> state) const;
  /// All non-negative equilibria, boundary ones first.
  [[nodiscard]] const std::vector<Equilibrium>& equilibria() const { return equilibria_; }
  /// For each species, how far one of those may lie from the true one, beyond rounding.
  [[nodiscard]] const std::vector<double>& errors(std::size_t equilibrium) const { return errors_[equilibrium]; }
  /// The species that are absent from an equilibrium. A signed one never is.
  [[nodiscard]] VariableSet absent_from(const Equilibrium& equilibrium) const;
  [[nodiscard]] const std::vector<Face>& faces() const { return faces_; }
  /// Why the list may be incomplete; empty if it is proved complete.
  [[nodiscard]] std::string caveat() const;

 private:
  using Found = std::vector<std::pair<Equilibrium, std::vector<double>>>;
  void search_without(VariableSet absent, Found& found);

  Expressions rates_;
  VariableSet may_be_absent_ = 0;
  Program jacobian_;
  std::vector<Equilibrium> equilibria_;
  std::vector<std::vector<double>> errors_;
  std::vector<Face> faces_;
};

/// What a search that was not complete may have missed.
const char* caveat_of(RootSearch search);

}  // namespace ecotone
