#pragma once

#include "space/coefficient.hpp"
#include "space/stencil.hpp"

namespace ecotone {

/// One cell's finite-volume balance: mass w' = sum of links (neighbour - w) - loss w + sources.
/// Links are the same from both sides, so the operator is self-adjoint with the masses as weights.
struct Balance {
  std::array<double, 6> links{};
  double loss = 0, mass = 1;
};

/// The one discretisation of plain diffusion, div(d grad w), for simulation and eigenvalues alike. Building it does not
/// communicate.
class Diffusion {
 public:
  /// What a boundary value adds to the rate of an owned cell.
  struct Source {
    Cell cell;
    Point at;
    int face;
    double weight, rate;
  };

  /// A piece of boundary, through which the flux is gain (value - a w). At unit diffusivity,
  /// gain = area/(a distance + b stretch).
  struct Opening {
    Point at;
    int face;
    double gain;
    Point normal;        ///< or the axis along which it is reached
    double area;         ///< over a whole cell's volume
    double distance;     ///< from the cell's centre
    double stretch = 1;  ///< of a Robin length, along that axis
  };
  using Openings = std::vector<Opening>;

  Diffusion(const Habitat& habitat, const Transport& transport, Conductance conductance = Conductance::along_link);

  [[nodiscard]] bool is_immobile() const { return immobile_; }
  [[nodiscard]] bool is_in(const Cell& cell) const { return habitat_->is_active(cell); }
  [[nodiscard]] const Stencil& stencil() const { return stencil_; }
  [[nodiscard]] Balance balance(const Cell& cell) const;
  [[nodiscard]] double mass(const Cell& cell) const;
  /// Those that are not sealed.
  [[nodiscard]] Openings openings(const Cell& cell) const;
  /// Gershgorin's bound on the spectral radius, over this rank's cells.
  [[nodiscard]] double radius() const { return radius_; }

  /// The sources with the boundary values at this time.
  const std::vector<Source>& sources(double time);
  /// 1 if a source adds individuals, -1 if it removes them, and 0 if its value is zero but for rounding.
  [[nodiscard]] int sign_of(const Source& source) const;
  [[nodiscard]] double diffusivity(const Cell& cell) const { return diffusivity_.at(habitat_->inner_point(cell)); }

 private:
  [[nodiscard]] bool is_wall(const Cell& cell, int face) const;
  [[nodiscard]] double link(const Cell& cell, int face) const;
  [[nodiscard]] Opening wall(const Cell& cell, int face) const;
  [[nodiscard]] Balance by_apertures(const Cell& cell, Openings& openings, bool with_rim) const;
  [[nodiscard]] bool absorbs_strongly() const;
  [[nodiscard]] Balance by_crossings(const Cell& cell, Openings& openings) const;
  [[nodiscard]] double whole_cell_radius(const Cell& cell) const;
  void set_walls();
  void add_plain(const Cell& cell);
  void add_irregular(const Cell& cell);
  void add_sources(const Cell& cell, const Openings& openings, double mass);

  const Habitat* habitat_;
  Boundary boundary_;
  Coefficient diffusivity_;
  Conductance conductance_;
  bool immobile_;
  Stencil stencil_;
  std::unordered_map<Index, Balance> irregular_;
  double radius_ = 0;
  std::vector<Source> sources_;
  std::vector<Coefficient> values_;
  bool values_vary_ = false;
  double time_ = 0;
};

}  // namespace ecotone
