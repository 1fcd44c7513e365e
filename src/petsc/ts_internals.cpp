#include "petsc/ts_internals.hpp"

#include <petsc/private/tsimpl.h>

#include <string_view>

namespace ecotone::petsc {

void define_ts_type(TS ts, PetscErrorCode (*step)(TS), PetscErrorCode (*view)(TS, PetscViewer)) {
  ts->default_adapt_type = TSADAPTNONE;
  ts->ops->step = step;
  ts->ops->view = view;
}

void set_rejected_steps(TS ts, PetscInt count) { ts->reject = count; }

bool controls_error_by_default(TS ts) {
  return ts->default_adapt_type != nullptr && std::string_view(ts->default_adapt_type) != TSADAPTNONE;
}

}  // namespace ecotone::petsc
