#pragma once

#include "petsc/handle.hpp"

namespace ecotone::petsc {

/// Only a general matrix needs pivoting. One in blocks is of type BAIJ, and pivots within them.
enum class Structure { positive_definite, dominant_diagonal, general, blocks };

/// A sparse factorisation, by the best package that this PETSc has. Where it has none for several ranks, or
/// the matrix is too small to repay their messages, each rank factors a copy.
void use_direct_solver(KSP solver, Structure structure, std::int64_t rows);

/// Algebraic multigrid, whose iteration counts do not grow as the grid is refined.
void use_multigrid(PC preconditioner, int dimension);

}  // namespace ecotone::petsc
