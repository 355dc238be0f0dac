/* Least squares on a pattern that grows (Chow 3.1.4; Grote and Huckle).  */
#pragma once

#include "methods/mr.h"

enum {
  WIDEST_NODE = 8 /* more columns would have too little say each in a shared pattern */
};

/* The Cholesky factor of the Gram matrix of the columns of A on the pattern, packed by rows. A zeroed struct is ready
   for use. */
typedef struct {
  PetscScalar *factor;
  /* The pattern that GrowForNode() found last, and the first column of that node. */
  PetscInt *place, count, node;
  size_t    capacity;
} Gram;

typedef struct {
  const Csr       *columns;       /* of system->A */
  const PetscReal *squared_norms; /* theirs */
} Growth;

/* Starts from the pattern of mr->x. Each step adds the places that promise to lower ||b - A x|| most, lfil / steps of
   them, and gives x the least residual on the new pattern. Unless the parameters say `exhaustive`, only the largest
   entries of the residual are asked. The system needs its adjoint. */
PetscErrorCode GrowSolution(Mr *mr, const MrSystem *system, const MrParameters *parameters, const Growth *growth,
                            Gram *gram);
/* The same for the right-hand sides e_first to e_(end - 1) together, which take turns to choose the places of one
   pattern, and share its factor. Solves for system->b, which is one of them. Only the first call for a node grows the
   pattern. */
PetscErrorCode GrowForNode(Mr *mr, const MrSystem *system, const MrParameters *parameters, const Growth *growth,
                           PetscInt first, PetscInt end, Gram *gram);
