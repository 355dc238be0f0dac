/* Sparse approximate solutions of A x = b by minimal residual steps in sparse-sparse mode (Chow 3.4, 3.5, 3.7, 4.1). No
   operation costs more than the entries that it touches. For each system:

     AccumulatorAddRow(&mr.x, ...);        the first guess; x = 0 without one
     MrImprove(&mr, &system, &parameters);
     MrStoreSolution(&mr, &X, j);          appends x as row j of X, unsorted, and clears it

   Each thread needs its own Mr. */
#pragma once

#include "sparse/accumulator.h"

/* A matrix known by its action y += alpha A x. A zeroed struct stands for none. */
typedef struct {
  void (*add_product)(const void *data, PetscScalar alpha, const Accumulator *x, Accumulator *y);
  const void *data;
} SparseOperator;

/* y = A x */
static inline void SparseMultiply(SparseOperator A, const Accumulator *x, Accumulator *y)
{
  AccumulatorClear(y);
  A.add_product(A.data, 1.0, x, y);
}

/* The matrix whose column j is row j of `columns`, which must outlive it: pass the transpose of a matrix stored by
   rows. */
SparseOperator SparseOperatorOfColumns(const Csr *columns);

typedef struct {
  SparseOperator A;
  SparseVector   b;
  /* The rest may be zero. */
  SparseOperator       adjoint; /* A^H: search along A^H r, the residual of the normal equations, in place of r */
  SparseOperator       preconditioner; /* applied to the search direction */
  const unsigned char *barred;         /* places at which x gets no new entry, such as those of dense columns of A */
  const PetscInt      *anchor;         /* one place that is never barred or dropped, such as the diagonal */
} MrSystem;

typedef struct {
  PetscInt               steps;
  RobustPCMRSPAIInner    inner;
  RobustPCMRSPAIDropping dropping;  /* `direction` adds one entry to x a step, so give it about lfil steps */
  PetscReal              droptol;   /* relative to the largest entry of x */
  PetscInt               lfil;      /* the most entries of x; -1 for no limit */
  PetscReal              tolerance; /* the steps end once ||b - A x|| <= tolerance ||b|| */
  /* Search directions keep all their entries, as in the paper, however long a step then takes. */
  PetscBool exhaustive;
} MrParameters;

typedef struct {
  Accumulator x;       /* the solution */
  Accumulator r, z, q; /* the residual, the search direction, and A z */
  Accumulator t;
  PetscReal  *scratch;
  /* GMRES keeps its residual and its basis here: */
  PetscScalar *gathered;
  Csr          directions, products;
} Mr;

/* `n` bounds the places of x and of b, and `steps` those of a call of MrImprove(). */
PetscErrorCode MrCreate(PetscInt n, PetscInt steps, Mr *mr);
PetscErrorCode MrDestroy(Mr *mr);
/* Improves mr->x, which keeps to droptol and lfil afterwards even if no step is taken. */
PetscErrorCode MrImprove(Mr *mr, const MrSystem *system, const MrParameters *parameters);
PetscErrorCode MrStoreSolution(Mr *mr, Csr *X, PetscInt j);

/* The parts of a step, for methods that choose its length themselves. */
/* r = b - A x; returns ||r||^2. */
PetscReal MrResidual(Mr *mr, const MrSystem *system);
/* Given r, sets z. */
void MrDirection(Mr *mr, const MrSystem *system, const MrParameters *parameters);
/* q = alpha A(:, i) */
void MrColumn(Mr *mr, const MrSystem *system, PetscInt i, PetscScalar alpha);
/* Drops entries of x. It may change r and q. */
void MrDrop(Mr *mr, const MrSystem *system, const MrParameters *parameters);

/* y^H x, at the cost of the entries of x. */
static inline PetscScalar AccumulatorDot(const Accumulator *x, const Accumulator *y)
{
  PetscScalar sum = 0.0;

  for (PetscInt p = 0; p < x->count; p++) sum += x->value[x->index[p]] * PetscConj(y->value[x->index[p]]);
  return sum;
}

static inline PetscReal AccumulatorSquaredNorm(const Accumulator *x)
{
  return PetscRealPart(AccumulatorDot(x, x));
}

/* y += alpha x */
static inline void AccumulatorAddMultiple(Accumulator *y, PetscScalar alpha, const Accumulator *x)
{
  for (PetscInt p = 0; p < x->count; p++) AccumulatorAdd(y, x->index[p], alpha * x->value[x->index[p]]);
}

/* Removes the entries below droptol times the largest, and then all but the `limit` largest; -1 for no limit. The place
   *anchor, if given, stays. `scratch` has room for twice the entries. */
void AccumulatorDrop(Accumulator *x, PetscReal droptol, PetscInt limit, const PetscInt *anchor, PetscReal *scratch);
/* Appends x as row i of A, unsorted. */
PetscErrorCode AccumulatorStore(const Accumulator *x, Csr *A, PetscInt i);
