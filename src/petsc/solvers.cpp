#include "petsc/solvers.hpp"

#include <list>

#include "petsc/collective.hpp"

namespace ecotone::petsc {
namespace {

#ifdef PETSC_HAVE_MUMPS
constexpr bool has_mumps = true;
#else
constexpr bool has_mumps = false;
#endif
#ifdef PETSC_HAVE_SUITESPARSE
constexpr bool has_suitesparse = true;
#else
constexpr bool has_suitesparse = false;
#endif
#ifdef PETSC_HAVE_HYPRE
constexpr bool has_hypre = true;
#else
constexpr bool has_hypre = false;
#endif

/// Below this, a parallel factorisation spends more on messages than it saves.
constexpr std::int64_t most_copied_rows = 20'000;

/// hypre is tuned through options alone.
void configure(PC preconditioner, const std::vector<std::pair<std::string, const char*>>& defaults) {
  const char* prefix = nullptr;
  check(PCGetOptionsPrefix(preconditioner, &prefix));
  std::list<DefaultOption> options;
  for (const auto& [name, value] : defaults)
    options.emplace_back("-" + std::string(prefix != nullptr ? prefix : "") + "pc_hypre_boomeramg_" + name, value);
  check(PCSetFromOptions(preconditioner));
}

}  // namespace

void use_direct_solver(KSP solver, Structure structure, std::int64_t rows) {
  PC factor = nullptr;
  const int ranks = Team(PetscObjectComm(reinterpret_cast<PetscObject>(solver))).size();
  check(KSPSetType(solver, KSPPREONLY));
  check(KSPGetPC(solver, &factor));
  if (ranks > 1 && (!has_mumps || structure == Structure::blocks || rows <= most_copied_rows)) {
    KSP copy = nullptr;
    check(PCSetType(factor, PCREDUNDANT));
    check(PCRedundantGetKSP(factor, &copy));
    return use_direct_solver(copy, structure, rows);
  }
  check(PCSetType(factor, structure == Structure::positive_definite && ranks > 1 ? PCCHOLESKY : PCLU));
  if (ranks > 1) check(PCFactorSetMatSolverType(factor, MATSOLVERMUMPS));
  if (ranks == 1 && structure == Structure::general && has_suitesparse)
    check(PCFactorSetMatSolverType(factor, MATSOLVERUMFPACK));  // it pivots
  if (structure == Structure::blocks && has_suitesparse)
    check(PCFactorSetMatOrderingType(factor, MATORDERINGAMD));  // a third less fill than PETSc's nested dissection
  check(PCFactorSetZeroPivot(factor, 0));  // the default is an absolute size, which depends on the units
}

void use_multigrid(PC preconditioner, int dimension) {
  check(PCSetType(preconditioner, has_hypre ? PCHYPRE : PCGAMG));
  if (!has_hypre) return;
  configure(preconditioner, {{"coarsen_type", "HMIS"},
                             {"interp_type", dimension == 3 ? "ext+i" : "classical"},
                             {"P_max", "4"},
                             {"agg_nl", dimension == 3 ? "0" : "1"},
                             {"agg_num_paths", "2"},
                             {"strong_threshold", dimension == 3 ? "0.5" : "0.25"},
                             {"relax_type_down", "l1-Gauss-Seidel"},
                             {"relax_type_up", "backward-l1-Gauss-Seidel"},
                             {"no_CF", "true"}});
}

}  // namespace ecotone::petsc
