/* One pass over the columns of an approximate inverse M of A, which threads share. Every matrix here is stored by
   columns, and has the columns that the pass can reach; the first `owned` are those to work on. */
#pragma once

#include "methods/mrspai/growing.h"
#include "methods/pattern.h"

typedef struct Sweep  Sweep;
typedef struct Worker Worker;

/* Replaces column j, which is in the worker's x, and may report two numbers about it. */
typedef PetscErrorCode ColumnFn(Worker *worker, PetscInt j, PetscScalar report[2]);

struct Sweep {
  ColumnFn            *column;
  PetscInt             owned, n, threads;
  const Csr           *A;
  const Csr           *M;       /* NULL for zero */
  const Csr           *target;  /* what A M should be; NULL for the identity */
  const Csr           *adjoint; /* A^H, or NULL: see MrSystem */
  const unsigned char *barred;
  /* With M; and with the new columns that the same thread has found. */
  PetscBool    self_precondition, in_place;
  PetscBool    keep_diagonal;
  MrParameters steps;
  /* For some of the functions below: */
  PetscInt           repeats;
  PetscScalar        alpha;
  PetscBool          nodes;            /* neighbouring columns of A with one pattern grow one together */
  const PetscScalar *samples, *images; /* `repeats` numbers for each place */
};

/* With b the column of the target, r = b - A m, and q = A z for the search direction z: */
/* m = A^H b with an adjoint, else e_j, unless there is an M; reports (A m)^H b and ||A m||^2. */
ColumnFn ColumnGuess;
ColumnFn ColumnGuessOneNorm; /* the same, but reports ||A m||_1 second */
ColumnFn ColumnImprove;      /* `repeats` calls of MrImprove(); reports ||r||^2 */
ColumnFn ColumnMeasureStep;  /* leaves m, and reports q^H r and ||q||^2 */
ColumnFn ColumnTakeStep;     /* m += alpha z; reports ||r||^2 */
ColumnFn ColumnWiden;        /* the pattern of (I + A)^repeats m */
ColumnFn ColumnLeastSquares; /* on the pattern of m; reports ||r||^2 */
ColumnFn ColumnGrow; /* least squares on a pattern that grows from that of m, given the adjoint; reports ||r||^2 */
ColumnFn ColumnDiagonalBlock; /* on the pattern of m, with r = 0 there; reports ||r||^2 */
ColumnFn ColumnOfGram;        /* m = (A^H A + alpha I) e_j, given A as the target too */
/* On its pattern, the m that makes m^T samples(:, k) nearest to images(j, k) for all k. */
ColumnFn ColumnFromSamples;

/* The sums of the two numbers over the columns, and the largest second one. */
typedef struct {
  PetscScalar sum[2];
  PetscReal   largest;
} SweepReport;

/* Creates the new columns, which are unsorted. */
PetscErrorCode SweepRun(const Sweep *sweep, Csr *result, SweepReport *report);
