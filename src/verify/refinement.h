/* From a preconditioner to a solver: iterative refinement, and the one test of its answer. All is collective, and on
   standard vectors. */
#pragma once

#include "factors/factors.h"
#include "verify/componentwise.h"

/* The preconditioner. */
typedef struct {
  PetscErrorCode (*apply)(void *context, ApplyMode mode, Vec b, Vec x);
  PetscErrorCode (*apply_many)(void *context, ApplyMode mode, Mat B, Mat X);
  void     *context;
  PetscBool exact;           /* it is a direct factorization in double precision */
  PetscBool singular;        /* to rounding, with its null pivots kept, so that corrections cannot converge */
  PetscBool last;            /* no more accurate one is to be had */
  PetscReal most_iterations; /* after which a more accurate one is the cheaper way */
  PetscReal usual_size;      /* of x, in the maximum norm, if that is known from other factors; else 0 */
} Inverse;

typedef enum {
  ANSWER_RIGHT,
  ANSWER_SINGULAR,   /* its backward error is small only because x is huge */
  ANSWER_INACCURATE, /* by the fault of the preconditioner, or because the system has no solution */
  ANSWER_NOT_FINITE  /* nor was b */
} Answer;

/* A x = b or its transpose. */
typedef struct {
  Mat       A;
  Residual  residual;
  PetscBool singular;   /* the attached null space is one */
  PetscInt  null_count; /* orthonormal vectors, to which b is made orthogonal */
  Vec      *null;
} RefinedSystem;

/* A zeroed struct has no matrix. */
typedef struct {
  Mat           A; /* in AIJ; nobody else changes it */
  PetscInt      pin_count, *pins;
  RefinedSystem system[2];
  Vec           b, r, d;
  /* While GMRES finds a correction: */
  const Inverse *inverse;
  ApplyMode      mode;
  PetscReal     *scale;
  KSP            krylov;
} Refinement;

/* Keeps the matrix, which with `borrow` nobody will change, and else a copy. NULL keeps none. */
PetscErrorCode RefinementSetMatrix(Refinement *f, Mat A, PetscBool borrow);
/* Takes over the rows of this rank at which the preconditioner has fixed the matrix's null space. */
PetscErrorCode RefinementSetPins(Refinement *f, PetscInt count, PetscInt **pins);
PetscErrorCode RefinementDestroy(Refinement *f);

/* x = A^-1 b or A^-T b, as far as it gets. With a null space attached to A, it is for the compatible part of b. */
PetscErrorCode Refine(Refinement *f, const Inverse *inverse, ApplyMode mode, Vec b, Vec x, Answer *answer);
/* X = A^-1 B or A^-T B by plain corrections, for up to COLUMNS_AT_ONCE columns together. It marks those that are right;
   Refine() may do the rest. */
PetscErrorCode RefineMany(Refinement *f, const Inverse *inverse, ApplyMode mode, Mat B, Mat X, PetscBool *right);
