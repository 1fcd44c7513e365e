#pragma once

#include "space/diffusion.hpp"
#include "space/reactions.hpp"

namespace ecotone {

/// An experiment on one grid. Construction is collective, and refuses an empty habitat or a bad coefficient.
/// The specification must outlive it.
class Problem {
 public:
  Problem(const Team& team, const Specification& specification)
      : Problem(team, specification, specification.domain.grid) {}
  /// A small habitat may vanish on a coarse grid that only serves an error estimate, hence `needs_habitat`.
  Problem(const Team& team, const Specification& specification, const Grid& grid, bool needs_habitat = true,
          Conductance conductance = Conductance::along_link);
  Problem(const Problem&) = delete;
  Problem& operator=(const Problem&) = delete;

  [[nodiscard]] const Specification& specification() const { return specification_; }
  [[nodiscard]] const Team& team() const { return partition_.team(); }
  [[nodiscard]] const Grid& grid() const { return partition_.grid(); }
  [[nodiscard]] const Partition& partition() const { return partition_; }
  [[nodiscard]] const Habitat& habitat() const { return *habitat_; }
  [[nodiscard]] int species() const { return static_cast<int>(diffusion_.size()); }
  [[nodiscard]] Fields make_fields() const { return {species(), partition_.owned().volume()}; }

  Reactions& reactions() { return *reactions_; }
  [[nodiscard]] const Reactions& reactions() const { return *reactions_; }
  Diffusion& diffusion(int species) { return diffusion_[species]; }
  [[nodiscard]] const Diffusion& diffusion(int species) const { return diffusion_[species]; }
  /// A bound on the spectral radius of a species' diffusion, over all ranks.
  [[nodiscard]] double radius(int species) const { return radii_[species]; }
  [[nodiscard]] double largest_radius() const { return *std::max_element(radii_.begin(), radii_.end()); }
  [[nodiscard]] Conductance conductance() const { return conductance_; }

 private:
  const Specification& specification_;
  Partition partition_;
  std::unique_ptr<Landscape> landscape_;
  std::unique_ptr<Habitat> habitat_;
  std::vector<Diffusion> diffusion_;
  std::unique_ptr<Reactions> reactions_;
  std::vector<double> radii_;
  Conductance conductance_;
};

/// Refuses work that needs more memory than the job's machines have. Collective.
void require_memory(const Team& team, const Domain& domain, double bytes);

}  // namespace ecotone
