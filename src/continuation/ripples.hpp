#pragma once

#include "continuation/eigenspace.hpp"
#include "continuation/equations.hpp"
#include "solvers/dense.hpp"

namespace ecotone {

/// Whether the experiment is an ODE, or a box on whose uniform states each cosine grows on its own.
bool has_plain_ripples(const Specification& specification);

/// The spectrum of a uniform state in a box: that of J - mu D for each eigenvalue mu of minus the Laplacian.
class Ripples {
 public:
  /// The slice has one cell.
  Ripples(const SteadyEquations& equations, const Slice& slice, const State& state);

  [[nodiscard]] bool is_finite() const { return ecotone::is_finite(jacobian_) && ecotone::is_finite(movement_); }
  [[nodiscard]] double rate_scale() const { return spectral_radius(eigenvalues(jacobian_)); }
  [[nodiscard]] double mu(const Cell& half_waves) const { return mu_on(grid_, half_waves); }

  struct Leading {
    std::vector<Eigenspace> list;  ///< holds every one that grows, and the next few
    bool hides_instability = false;
  };
  [[nodiscard]] Leading leading() const;
  /// The same eigenvalue of the same ripples here.
  [[nodiscard]] Eigenspace counterpart(const Eigenspace& other) const;
  /// In a slice of one cell or of the whole grid. Of ripples that differ by a shift, the basis has one.
  [[nodiscard]] Eigenspace::Vectors vectors(const Eigenspace& space, const Slice& slice, const State& state) const;

 private:
  [[nodiscard]] double mu_on(const Grid& grid, const Cell& half_waves) const;
  [[nodiscard]] Dense matrix(double mu) const;
  [[nodiscard]] std::vector<std::vector<Cell>> groups_up_to(double highest) const;
  void append(const std::vector<Cell>& group, std::vector<Eigenspace>& list) const;

  std::vector<int> members_;
  Dense jacobian_, movement_;
  Grid grid_, typical_grid_;
  Periodicity periodic_;
  bool is_continuum_;
};

}  // namespace ecotone
