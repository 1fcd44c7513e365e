#pragma once

#include "petsc/collective.hpp"

namespace ecotone {

/// Hands the numbers below `count` to the groups, which are equal runs of consecutive ranks, as each comes free.
/// `work` is collective over a group. If it returns false or throws an `Error`, the other groups finish what they hold
/// and take no more, and the error is thrown on every rank. Collective over `everyone`.
void distribute(const Team& everyone, const Team& group, std::int64_t count,
                const std::function<bool(std::int64_t)>& work);

}  // namespace ecotone
