#include "system/fused_movement.hpp"

namespace ecotone {

std::unique_ptr<FusedMovement> fuse_by_movement_matrix(Problem& /*problem*/, const std::vector<int>& /*movers*/) {
  return nullptr;
}

}  // namespace ecotone
