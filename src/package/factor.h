/* A factor of the solver package: a Mat whose work is done by one of the library's PCs. */
#pragma once

#include "methods/frontal/fronts.h"
#include "pc/context.h"
#include <petsc/private/matimpl.h>

/* The state of MatFactorSetSchurIS(). */
typedef struct Substructure Substructure;

/* What MUMPS would tell of the factorization. */
typedef struct {
  PetscBool   known;
  PetscScalar mantissa; /* of the determinant, to base 2 */
  PetscInt    exponent, zeros;
  FrontTally  tally;
} MumpsReport;

typedef struct Factor {
  PC            pc;
  PetscBool     complete;            /* LU or Cholesky */
  PetscBool     may_shift;           /* the caller accepts the factors of a nearby matrix, where this one is singular */
  PetscBool     shifted;             /* and is being given them */
  PetscBool     detects_null_pivots; /* these two are MUMPS's ICNTL(24) and CNTL(3) */
  PetscReal     null_pivot;
  PetscBool     wants_determinant; /* ICNTL(33) */
  MumpsReport   report;
  Substructure *substructure;
} Factor;

PetscErrorCode PackageRegister(void);
/* To be called before that. */
PetscErrorCode KeepDefaults(void);

/* Gives the PC what MatFactorInfo and the options -mat_robust_ ask for. */
PetscErrorCode FactorConfigure(Mat F, const MatFactorInfo *info);
PetscErrorCode FactorComposeMumpsSetters(Mat F, PetscBool present);
PetscErrorCode FactorReadMumpsOptions(Mat F);
/* The matrix for the PC, which the caller destroys. */
PetscErrorCode FactorTakeMatrix(Mat F, Mat A, Mat *own);
/* Whether elimination in double precision meets a pivot that is exactly zero, and not by luck. */
PetscErrorCode HasExactZeroPivot(Mat A, PetscBool *found);
/* Replaces the PC's matrix by the mirror image of its upper triangle, if it is marked Hermitian and differs from
   that. */
PetscErrorCode MirrorIfMarked(PC pc, PetscBool *changed);

/* mumps_queries.c */
PetscErrorCode FactorComposeQueries(Mat F, PetscBool present);
PetscErrorCode FactorFindMumpsReport(Mat F);

/* queries.c: with `transposed`, entry (j, i) of the pattern gets entry (i, j) of the inverse. */
PetscErrorCode FillInverse(PC pc, Mat pattern, PetscBool transposed);

/* schur.c */
PetscErrorCode FactorSetSchurIS(Mat F, IS is);
/* A must outlive the factorization. */
PetscErrorCode SubstructureFactor(Mat F, Mat A, PetscBool *failed);
/* With the whole matrix, if the factors of the interior will do for that. */
PetscErrorCode SubstructureSolve(Substructure *s, ApplyMode mode, Vec b, Vec x, PetscBool *solved);
PetscErrorCode SubstructureDestroy(Substructure **s);
/* The PC that the numeric phase sets up. */
PC FactorWorker(Mat F);

/* solves.c */
PetscErrorCode FactorSolveForward(Mat F, Vec b, Vec x);
PetscErrorCode FactorSolveBackward(Mat F, Vec b, Vec x);
/* MatMatTransposeSolve() */
PetscErrorCode FactorSolveForRows(Mat F, Mat Bt, Mat X);
/* A sparse *B, or the transpose of one, is copied to X, which takes its place. */
PetscErrorCode MakeColumnsDense(Mat *B, Mat X);
/* Fills a dense matrix with infinities. */
PetscErrorCode FlagColumns(Mat X);
