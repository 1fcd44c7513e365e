#include "solvers/patchwise.hpp"

#include "petsc/distribution.hpp"

namespace ecotone {
namespace {

/// On fewer cells, what several ranks save they spend on messages.
constexpr Index fewest_shared_cells = 5000;
/// A patch is shared if it has more than this many times one rank's share of the cells that are left.
constexpr double tolerated_imbalance = 1.25;

std::size_t count_shared(const Team& team, const std::vector<PatchSite>& sites) {
  double left = 0;
  for (const PatchSite& site : sites) left += static_cast<double>(site.cells);
  std::size_t count = 0;
  for (; count < sites.size() && sites[count].cells >= fewest_shared_cells; ++count) {
    const auto cells = static_cast<double>(sites[count].cells);
    if (cells <= tolerated_imbalance * left / team.size()) break;
    left -= cells;
  }
  return count;
}

}  // namespace

std::vector<std::string> share_patches(const Team& team, const std::vector<PatchSite>& sites,
                                       const std::function<std::string(const Team&, std::size_t)>& work) {
  std::vector<std::string> results(sites.size());
  const std::size_t shared = team.size() == 1 ? sites.size() : count_shared(team, sites);
  for (std::size_t number = 0; number < shared; ++number) results[number] = work(team, number);
  if (shared == sites.size()) return results;

  using Numbered = std::vector<std::pair<std::size_t, std::string>>;
  Numbered own;
  const Subteam dealing(team, 0), alone(team, team.rank());
  distribute(dealing.team(), alone.team(), static_cast<std::int64_t>(sites.size() - shared), [&](std::int64_t turn) {
    own.emplace_back(shared + turn, work(alone.team(), shared + turn));
    return true;
  });
  for (int rank = 0; rank < team.size(); ++rank) {
    for (auto& [number, bytes] : unpacked<Numbered>(team.broadcast(rank == team.rank() ? packed(own) : "", rank)))
      results[number] = std::move(bytes);
  }
  return results;
}

}  // namespace ecotone
