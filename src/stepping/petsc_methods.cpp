#include "stepping/petsc_methods.hpp"

#include <petscts.h>

#include "stepping/stepper.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

constexpr double high_order_share = 0.3, low_order_share = 0.1;

// PETSc's Rosenbrock-W tableaus with explicit stages are left out, since they fail on these equations.
const std::array methods{
    PetscMethod{TSRK,
                "explicit",
                Implicit::nothing,
                high_order_share,
                true,
                "-ts_rk_type",
                {"1fe", "2a", "2b", "3", "3bs", "4", "5f", "5dp", "5bs", "6vr", "7vr", "8vr"}},
    PetscMethod{TSARKIMEX,
                "imex",
                Implicit::diffusion,
                high_order_share,
                true,
                "-ts_arkimex_type",
                {"1bee", "a2", "l2", "ars122", "2c", "2d", "2e", "prssp2", "3", "bpr3", "ars443", "4", "5"}},
    PetscMethod{
        TSROSW,
        "rosenbrock",
        Implicit::everything,
        high_order_share,
        false,
        "-ts_rosw_type",
        {"2m", "2p", "ra3pw", "ra34pw2", "rodas3", "sandu3", "theta1", "theta2", "grk4t", "shamp4", "veldd4", "4l"}},
    PetscMethod{TSBDF, TSBDF, Implicit::everything, low_order_share, false},
    PetscMethod{TSEULER, TSEULER, Implicit::nothing, low_order_share, false},
    PetscMethod{TSSSP, TSSSP, Implicit::nothing, low_order_share, false, "-ts_ssp_type", {"rks2", "rks3", "rk104"}},
    PetscMethod{TSBEULER, TSBEULER, Implicit::everything, low_order_share, false},
    PetscMethod{TSCN, TSCN, Implicit::everything, low_order_share, false},
    PetscMethod{TSTHETA, TSTHETA, Implicit::everything, low_order_share, false},
    PetscMethod{TSALPHA, TSALPHA, Implicit::everything, low_order_share, false},
};

}  // namespace

const PetscMethod& petsc_method(const std::string& type) {
  Words types{stabilized_type};
  for (const PetscMethod& method : methods) {
    if (type == method.type) return method;
    types.emplace_back(method.type);
  }
  refuse("the PETSc option -ts_type {} is not supported; the types that are known to solve these equations are {}",
         type, join(types));
}

}  // namespace ecotone
