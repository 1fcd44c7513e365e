#pragma once

#include "petsc/packing.hpp"
#include "space/patch_sites.hpp"

namespace ecotone {

/// Does work(ranks, number) once for each site, and gives all the results to every rank. A patch that would keep one
/// rank busy long after the others had finished is worked on by the whole team. The rest are dealt, largest first,
/// to single ranks as they come free. An `Error` ends the dealing, and is thrown on every rank. Collective.
std::vector<std::string> share_patches(const Team& team, const std::vector<PatchSite>& sites,
                                       const std::function<std::string(const Team&, std::size_t)>& work);

/// The same for results of any type that `packed` takes.
template <class Result>
std::vector<Result> map_patches(const Team& team, const std::vector<PatchSite>& sites,
                                const std::function<Result(const Team&, std::size_t)>& work) {
  std::vector<Result> results;
  const auto as_bytes = [&](const Team& ranks, std::size_t number) { return packed(work(ranks, number)); };
  for (const std::string& bytes : share_patches(team, sites, as_bytes)) results.push_back(unpacked<Result>(bytes));
  return results;
}

}  // namespace ecotone
