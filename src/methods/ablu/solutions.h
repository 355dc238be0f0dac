/* Sparse solutions. */
#pragma once

#include "methods/mr.h"
#include "parallel/dist_csr.h"

typedef struct {
  MrParameters mr;
  PetscBool    jacobi; /* precondition the steps by the diagonal, unless `of_inverse` */
  /* The right-hand sides are unit vectors, and A may be indefinite: start from a multiple of the identity, never drop
     that entry, and search along the residual of the normal equations. */
  PetscBool of_inverse;
  PetscBool direct; /* Y is exact, if B falls into small blocks */
  int       threads;
} SolutionParameters;

/* Collective. Row j of X approximately solves A x = (row j of `rhs`). A is given by its columns, which are the rows of
   `columns`. All indices are global; the rows of X are sorted. */
PetscErrorCode SparseSolutionsCreate(const DistCsr *columns, const Csr *rhs, const SolutionParameters *parameters,
                                     Csr *X);
/* The most entries of a row or column that are worth reading for solutions of `lfil` entries, so that dense ones cost
   no more than others; -1 for all. */
PetscInt UsefulLength(const MrParameters *mr);
