#include "space/problem.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <fstream>

#include "raster/map_frame.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

/// This machine's memory, or the limit of the control group that a scheduler or container has set.
double machine_memory() {
  static const double bytes = [] {
    double least = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
    std::string group;
    std::getline(std::ifstream("/proc/self/cgroup"), group);
    const std::filesystem::path own = group.starts_with("0::") ? group.substr(3) : "/";
    for (auto path = own;; path = path.parent_path()) {
      if (double limit = 0; std::ifstream("/sys/fs/cgroup" + path.string() + "/memory.max") >> limit)
        least = std::min(least, limit);
      if (!path.has_relative_path()) return least;
    }
  }();
  return bytes;
}

}  // namespace

Problem::Problem(const Team& team, const Specification& specification, const Grid& grid, bool needs_habitat,
                 Conductance conductance)
    : specification_(specification), partition_(team, grid, specification.domain.periodic), conductance_(conductance) {
  team.together([&] {
    landscape_ = std::make_unique<Landscape>(partition_, specification.rasters);
    landscape_->frame = specification.domain.frame;
    habitat_ = std::make_unique<Habitat>(partition_, *landscape_, specification.domain.inside,
                                         specification.domain.mask.get());
    for (const auto& species : specification.species)
      radii_.push_back(diffusion_.emplace_back(*habitat_, species.transport, conductance).radius());
    reactions_ = std::make_unique<Reactions>(*habitat_, specification);
  });
  team.reduce(radii_, MPI_MAX);
  if (needs_habitat && specification.domain.inside && !team.any(!habitat_->spans().empty())) {
    const MapFrame& frame = MapFrame::of(specification.domain.frame);
    refuse(
        "{}: the habitat is empty: nothing is inside between ({}) and ({}); check the condition against the domain's "
        "origin and size",
        specification.domain.inside->where, describe(frame.to_map(grid.origin), grid.dimension),
        describe(frame.to_map(grid.point(grid.cells, 0)), grid.dimension));
  }
}

void require_memory(const Team& team, const Domain& domain, double bytes) {
  const int neighbours = team.ranks_on_node();
  rlimit limit{};
  getrlimit(RLIMIT_AS, &limit);
  const double available =
      team.min(std::min(machine_memory() / neighbours, static_cast<double>(limit.rlim_cur))) * team.size();
  if (bytes <= available) return;
  refuse("{}.cells: {:.3g} cells need about {} of memory, and this job has {}; use fewer cells or more nodes",
         domain.where, domain.grid.count(), format_bytes(bytes), format_bytes(available));
}

}  // namespace ecotone
