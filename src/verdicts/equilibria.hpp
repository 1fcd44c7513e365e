#pragma once

#include "experiment/specification.hpp"
#include "formula/program.hpp"
#include "solvers/dense.hpp"

namespace ecotone {

/// Reactions that depend on the species alone.
class WellMixed {
 public:
  explicit WellMixed(const Specification& specification) : WellMixed(specification, specification.reactions()) {}
  WellMixed(const Specification& specification, Expressions rates);

  [[nodiscard]] Dense jacobian_at(std::span<const double> state) const;
  /// All non-negative equilibria, boundary ones first.
  [[nodiscard]] const std::vector<Equilibrium>& equilibria() const { return equilibria_; }
  /// Why the list may be incomplete; empty if it is proved complete.
  [[nodiscard]] const std::string& caveat() const { return caveat_; }

 private:
  void search_without(VariableSet absent);

  Expressions rates_;
  std::vector<bool> is_signed_;
  Program jacobian_;
  std::vector<Equilibrium> equilibria_;
  std::string caveat_;
};

}  // namespace ecotone
